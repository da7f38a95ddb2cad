"""Any exception as one message, for the command line and for a row that failed."""

from ammd_opt.core.errors import InputError


def cause(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "there is not enough memory. Free some, or use a smaller input."
    return f"unexpected {type(error).__name__}: {error}".removesuffix(": ")
