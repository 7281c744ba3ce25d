"""A command starts with its own module alone."""

import typer

from app.cli.main import _COMMANDS, command_line


def test_the_table_names_every_command_with_its_module():
    listed = [command for commands in _COMMANDS.values() for command in commands]
    assert sorted(listed) == sorted(typer.main.get_group(command_line()).commands)
    for commands in _COMMANDS.values():
        assert sorted(typer.main.get_group(command_line(commands[0])).commands) == sorted(commands)
