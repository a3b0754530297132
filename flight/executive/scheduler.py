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
        # Each app that has the hook, with its period; or with 0, if it does not run in this mode.
        self._sensing: list[tuple[Any, int]] = []
        self._stepping: list[tuple[Any, int]] = []

    def start(self, given: "dict[str, Any]", strict: bool) -> None:
        """Make each app, with these attributes. If `strict`, an essential one that raises does."""
        self._given = given
        apps = self._status.apps
        for kind in self._dictionary.apps:
            apps[kind.name] = self._blank(kind)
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
        every = self._status.every
        for app, period_s in self._sensing:
            if period_s == 1 or (period_s and every(period_s)):
                try:
                    app.sense()
                except Exception as error:
                    self.fail(app, error)
        for app, period_s in self._stepping:
            if period_s == 1 or (period_s and every(period_s)):
                try:
                    app.step()
                except Exception as error:
                    self.fail(app, error)
        if self._unstarted and every(RETRY_S):
            for name in list(self._unstarted):
                self._restart(self._status.apps[name])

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
        apps[old.name] = new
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
        for app in self._status.apps.values():
            self._link_one(app)

    def _link_one(self, app: "Any") -> None:
        for kind in app.uses:
            setattr(app, kind.name, self._status.apps[kind.name])

    def _follow_mode(self) -> None:
        modes = self._dictionary.modes
        mode = modes[self._status.mode]
        for name, app in self._status.apps.items():
            is_wanted = name in mode.apps or not any(name in m.apps for m in modes.values())
            app.is_running = is_wanted and name not in self._unstarted
        for hook, calls in (("sense", self._sensing), ("step", self._stepping)):
            apps = [self._status.apps[name] for name in self._dictionary.hooks[hook]]
            # In place, since `run` may be halfway through them.
            calls[:] = [(app, app.period_s * app.is_running) for app in apps]
