"""Start the apps, call them in order, and restart one that raises while the rest go on.

When each runs, and under what name, is a constant of the program, so that no upset can stop one.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..declarations.dictionary import Dictionary
    from ..fdir.failures import Failures
    from .status import Status

RETRY_S = 60  # between tries at an app whose constructor raised at boot


class Scheduler:
    def __init__(self, dictionary: "Dictionary", status: "Status", failures: "Failures") -> None:
        self._dictionary = dictionary
        self._status = status
        self._failures = failures
        self._given: dict[str, Any] = {}
        self._unstarted: list[int] = []  # by their places

    def start(self, given: "dict[str, Any]", strict: bool) -> None:
        """Make each app, with these attributes. If `strict`, an essential one that raises does."""
        self._given, apps = given, self._status.apps
        apps += [self._blank(kind) for kind in self._dictionary.apps]
        for app in apps:
            self._link(app)
        for place, app in enumerate(apps):
            try:
                app.__init__()
            except Exception as error:
                if app.essential and (strict or not app.restarts):
                    raise
                self._unstarted.append(place)
                app.device_commands.clear()
                self._failures.note(app.name, error, app.essential)

    def run(self) -> None:
        """Run one cycle: every app's `sense`, then every app's `step`."""
        status, unstarted = self._status, self._unstarted
        apps = status.apps
        for place, period_s, modes in self._dictionary.sensing:
            if modes and status.mode not in modes:
                continue
            if not (period_s or unstarted) or self._is_due(place, period_s):
                try:
                    apps[place].sense()
                except Exception as error:
                    self.fail(apps[place], error)
        for place, period_s, modes in self._dictionary.stepping:
            if modes and status.mode not in modes:
                continue
            if not (period_s or unstarted) or self._is_due(place, period_s):
                try:
                    apps[place].step()
                except Exception as error:
                    self.fail(apps[place], error)
        if unstarted and status.every(RETRY_S):
            for place in list(unstarted):
                self._restart(apps[place])

    def tell(self, hook: str, *arguments: "Any") -> None:
        """Call a method of each app that has one of its own, whether it runs or not."""
        apps = self._status.apps
        for place in self._dictionary.hooks[hook]:
            if place not in self._unstarted:
                try:
                    getattr(apps[place], hook)(*arguments)
                except Exception as error:
                    self.fail(apps[place], error)

    def has_started(self, name: str) -> bool:
        return self._dictionary.places[name] not in self._unstarted

    def fail(self, app: "Any", error: Exception) -> None:
        self._failures.note(app.name, error, app.essential)
        app.device_commands.clear()
        if app.restarts:
            self._restart(app)

    def _is_due(self, place: int, period_s: int) -> bool:
        return place not in self._unstarted and self._status.every(period_s or 1)

    def _restart(self, old: "Any") -> None:
        """If the constructor raises, the old app stays."""
        new, place = self._blank(type(old)), self._dictionary.places[old.name]
        self._link(new)
        try:
            new.__init__()
        except Exception:
            return
        self._status.apps[place] = new
        if place in self._unstarted:
            self._unstarted.remove(place)
        for app in self._status.apps:
            self._link(app)

    def _blank(self, kind: "Any") -> "Any":
        app = object.__new__(kind)
        for name, value in self._given.items():
            setattr(app, name, value)
        app.device_commands = {}
        return app

    def _link(self, app: "Any") -> None:
        for kind in app.uses:
            setattr(app, kind.name, self._status.app(kind))
