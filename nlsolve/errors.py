"""The exceptions that nlsolve raises on purpose."""


class NlsolveError(Exception):
    """Base of them all. The message is written for the user."""


class ModelError(NlsolveError):
    """A model is malformed, or uses something that nlsolve cannot solve."""


class OptionError(NlsolveError):
    """An option has an unknown name or a value that is not allowed."""


class HaltError(NlsolveError):
    """A domain error under halt_on_ampl_error=yes."""


class EvaluationError(NlsolveError):
    """A function or one of its derivatives is undefined at the point asked for."""
