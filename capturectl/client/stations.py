"""Checking a host's stations in at one booth."""

from capturectl import wire


class CheckIns:
    """The booth answers each check-in with the whole truth, so a lost one costs nothing."""

    def __init__(self) -> None:
        self.stations: tuple[str, ...] = ()
        self._told: dict[str, wire.Assignment] = {}  # what the host was last handed
        self._due: list[str] = []

    def stand_for(self, stations: tuple[str, ...]) -> None:
        if stations != self.stations:
            self.stations, self._due = stations, list(stations)
            self._told = {name: told for name, told in self._told.items() if name in stations}

    def renew(self) -> None:
        """Check every station in again: the booth has spoken, or the host has moved on."""
        self._due += [name for name in self.stations if name not in self._due]

    def due(self, position: int) -> wire.CheckIn | None:
        if not self._due:
            return None
        station = self._due.pop(0)
        told = self._told.get(station)
        return wire.CheckIn(station, position, told.id if told else None)

    def is_news(self, assignment: wire.Assignment, position: int) -> bool:
        """Whether to hand it over. It waits until the host has come to the guest's avatar."""
        station = assignment.station
        known = assignment == self._told.get(station)
        if known or station not in self.stations or assignment.seq > position:
            return False
        self._told[station] = assignment
        self._due.append(station)  # to confirm it, once the host has dealt with it
        return True
