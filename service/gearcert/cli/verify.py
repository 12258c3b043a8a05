import typer


def verify() -> None:
    raise typer.Exit(3)


keys_app = typer.Typer()
