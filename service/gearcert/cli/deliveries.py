import typer

app = typer.Typer()


def deliver() -> None:
    raise typer.Exit(3)
