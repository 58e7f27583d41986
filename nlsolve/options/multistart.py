"""The options for solving from many starts."""

from nlsolve.options.kinds import Integer, Option


class _Address(Option[str]):
    @property
    def allowed(self) -> str:
        return "an address, such as tcp://HOST:8786"

    def convert(self, value: object) -> str:
        if not isinstance(value, str) or not value.isprintable():
            raise self.refuse(value)
        return value


class MultistartOptions:
    """Many starts"""

    multistart = Integer(
        1, "How many starts to solve from, the first being the model's own.", least=1
    )
    multistart_seed = Integer(0, "Chooses the other starts.")
    multistart_workers = Integer(
        0, "How many starts run at once; 0 for as many as the cores or the cluster take.", most=1024
    )
    multistart_scheduler = _Address("", "The Dask scheduler whose workers run the other starts.")
