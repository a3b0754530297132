"""A command for each mode that the ground may order."""

from flight.api import App, Command, RefusedError


class ModeCommands(App):
    """Enters detumble, checkout and observe by commands of their own."""

    number, name = 128, "mode_commands"

    @Command(10, "Go back to detumble, from checkout, observe or deorbit")
    def enter_detumble(self) -> None:
        self._enter("detumble")

    @Command(11, "Test the devices, from detumble or observe")
    def enter_checkout(self) -> None:
        self._enter("checkout")

    @Command(12, "Start observing, from detumble or checkout")
    def enter_observe(self) -> None:
        self._enter("observe")

    def _enter(self, mode: str) -> None:
        if not self.request_mode(mode):
            raise RefusedError("wrong_mode")
