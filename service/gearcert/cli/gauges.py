import typer

app = typer.Typer()


def recall() -> None:
    raise typer.Exit(3)
