"""The options that ask for sensitivities, by sIPOPT's names."""


class SensitivityOptions:
    """Sensitivities"""
