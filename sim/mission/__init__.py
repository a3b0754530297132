"""Finding a mission, checking it, and describing it to the ground."""

from .load import DEFAULT_MISSION, LoadedMission, builtin_folder, find_mission, load_mission

__all__ = ["DEFAULT_MISSION", "LoadedMission", "builtin_folder", "find_mission", "load_mission"]
