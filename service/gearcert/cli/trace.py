import typer


def trace() -> None:
    raise typer.Exit(3)


def pack() -> None:
    raise typer.Exit(3)


def replay() -> None:
    raise typer.Exit(3)
