from labedit.color.curves import curve_through
from labedit.engine.scene import Scene
from labedit.engine.tile import Field
from labedit.params.kinds import Points
from labedit.steps.base import ChannelStep


class Curve(ChannelStep, op="curve"):
    """Bend channels along a smooth curve through points.

    The curve never overshoots its points, and is flat beyond the first and the last.
    Make it steepest over the values that the subject occupies.

        op = "curve"
        channels = "L"
        points = [[0, 0], [30, 24], [70, 78], [100, 100]]
    """

    points: Points = Points("The curve, in the channel's own units")

    def check(self) -> None:
        self.channels.check_units("points", [number for point in self.points for number in point])
        self.channels.check_not_shares("points", [point[0] for point in self.points])

    def values(self, scene: Scene) -> Field:
        return self.each(curve_through(self.points))
