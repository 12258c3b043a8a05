import typer


def backup() -> None:
    raise typer.Exit(3)


def restore() -> None:
    raise typer.Exit(3)
