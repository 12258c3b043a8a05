def main() -> None:
    """Each worker process imports the program's script again, and is spared the command line's modules."""
    from gearcert import cli

    cli.main()


if __name__ == "__main__":
    main()
