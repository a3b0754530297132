"""Start the apps, call them in order, and restart one that raises while the rest go on."""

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
        self._unstarted: list[str] = []
        self._apps: list[Any] = []  # in the dictionary's order

    def start(self, given: "dict[str, Any]", strict: bool) -> None:
        """Make each app, with these attributes. If `strict`, an essential one that raises does."""
        self._given = given
        apps = self._status.apps
        for kind in self._dictionary.apps:
            apps[kind.name] = self._blank(kind)
            self._apps.append(apps[kind.name])
        self._link()
        for kind in self._dictionary.apps:
            try:
                apps[kind.name].__init__()
            except Exception as error:
                if kind.essential and (strict or not kind.restarts):
                    raise
                self._unstarted.append(kind.name)
                apps[kind.name].device_commands.clear()
                self._failures.note(kind.name, error, kind.essential)
        self._follow_mode()

    def run(self) -> None:
        """Run one cycle: every app's `sense`, then every app's `step`."""
        status, apps, unstarted = self._status, self._apps, self._unstarted
        every, by_name = status.every, status.apps
        for name, app in zip(self._dictionary.app_names, apps):  # an upset may have struck a name
            by_name[name] = app
        # When each runs is a constant of the program, so that no upset can stop one.
        for place, period_s, modes in self._dictionary.sensing:
            if (period_s == 1 or every(period_s)) and (not modes or status.mode in modes):
                try:
                    if not (unstarted and apps[place].name in unstarted):
                        apps[place].sense()
                except Exception as error:
                    self.fail(apps[place], error)
        for place, period_s, modes in self._dictionary.stepping:
            if (period_s == 1 or every(period_s)) and (not modes or status.mode in modes):
                try:
                    if not (unstarted and apps[place].name in unstarted):
                        apps[place].step()
                except Exception as error:
                    self.fail(apps[place], error)
        if every(RETRY_S):
            for name in list(unstarted):
                self._restart(by_name[name])
            self._follow_mode()

    def tell(self, hook: str, *arguments: "Any") -> None:
        """Call a method of each app that has one of its own, whether it runs or not."""
        apps = self._status.apps
        for name in self._dictionary.hooks[hook]:
            if name not in self._unstarted:
                try:
                    getattr(apps[name], hook)(*arguments)
                except Exception as error:
                    self.fail(apps[name], error)

    def enter_mode(self, was_requested: bool) -> None:
        self._follow_mode()
        self.tell("on_mode", was_requested)

    def has_started(self, name: str) -> bool:
        return name not in self._unstarted

    def fail(self, app: "Any", error: Exception) -> None:
        self._failures.note(app.name, error, app.essential)
        app.device_commands.clear()
        if app.restarts:
            self._restart(app)

    def _restart(self, old: "Any") -> None:
        """If the constructor raises, the old app stays."""
        new, apps = self._blank(type(old)), self._status.apps
        self._link_one(new)
        try:
            new.__init__()
        except Exception:
            return
        apps[old.name] = self._apps[self._dictionary.app_names.index(old.name)] = new
        if old.name in self._unstarted:
            self._unstarted.remove(old.name)
        self._link()
        self._follow_mode()

    def _blank(self, kind: "Any") -> "Any":
        app = object.__new__(kind)
        for name, value in self._given.items():
            setattr(app, name, value)
        app.is_running, app.device_commands = False, {}
        return app

    def _link(self) -> None:
        for app in self._apps:
            self._link_one(app)

    def _link_one(self, app: "Any") -> None:
        for kind in app.uses:
            setattr(app, kind.name, self._status.apps[kind.name])

    def _follow_mode(self) -> None:
        for app, modes in zip(self._apps, self._dictionary.app_modes):
            is_wanted = not modes or self._status.mode in modes
            app.is_running = is_wanted and app.name not in self._unstarted
