"""Diagrams of satellites in orbit."""

import math
from itertools import pairwise

import numpy as np

from oisl_core.physics.relay_chain import compute_hop_half_angle
from tools.manual.diagrams.canvas import (
    BLUE,
    GREY,
    INK,
    PALE_BLUE,
    PALE_GREY,
    RED,
    Canvas,
    compute_arc_points,
    from_polar,
)


def draw_chain():
    """Three hops that clear the Earth, where one would not."""
    canvas = Canvas(350)
    centre, earth, grazing, orbit, distance, hops = 380 + 24j, 205, 225, 290, 460, 3
    canvas.draw_polygon(compute_arc_points(centre, earth, 0, 180), PALE_GREY)
    canvas.draw_line(compute_arc_points(centre, earth, 0, 180), GREY, 1.5)
    canvas.draw_line(compute_arc_points(centre, grazing, 0, 180), GREY, dashed=True)
    canvas.draw_line(compute_arc_points(centre, orbit, 0, 180), GREY)
    step = 2 * math.degrees(compute_hop_half_angle(distance, orbit, hops))
    satellites = [centre + from_polar(orbit, 90 + step * index) for index in hops / 2 - np.arange(hops + 1)]
    source, *relays, destination = satellites
    canvas.draw_dimension(source + 6, destination - 6, RED)
    canvas.draw_text((source + destination) / 2 - 22j, "distance L\nblocked as a single hop", colour=RED)
    for one, other in pairwise(satellites):
        canvas.draw_arrow(one, other - 7 * (other - one) / abs(other - one), BLUE, 2)
    canvas.draw_text(sum(relays) / 2 - 13j, "hop length δ", colour=BLUE)
    canvas.draw_arrow(centre, centre + from_polar(orbit, 14))
    canvas.draw_text(centre + 110 + 46j, "orbit radius L_{S}", "right")
    canvas.draw_dot(centre, 3)
    canvas.draw_text(centre - 10 + 8j, "Earth's centre", "right")
    canvas.draw_arrow(centre + from_polar(earth - 22, 160), centre + from_polar(earth, 160))
    canvas.draw_arrow(centre + from_polar(grazing + 18, 160), centre + from_polar(grazing, 160))
    canvas.draw_text(centre + from_polar(earth - 26, 160), "grazing height", "left")
    for satellite in satellites:
        canvas.draw_dot(satellite, 6)
    canvas.draw_text(source - 12 + 6j, "source", "right")
    canvas.draw_text(destination + 12 + 6j, "destination", "left")
    for relay, side in zip(relays, (-1, 1), strict=True):
        canvas.draw_text(relay + 12 * side + 18j, "relay")
    canvas.draw_text(20 + 332j, f"N = {hops} hops", "left", bold=True)
    canvas.draw_text(740 + 332j, "heights not to scale", "right", GREY)
    return canvas


def draw_frame():
    """A satellite's axes, and the angles of its sight line."""
    canvas = Canvas(310)
    canvas.draw_text(20 + 292j, "From above", "left", bold=True)
    here, azimuth = 200 + 80j, 52
    canvas.draw_arrow(here, here + 165j, width=1.5)
    canvas.draw_text(here + 178j, "forward")
    canvas.draw_arrow(here, here - 165, width=1.5)
    canvas.draw_text(here - 165 - 24j, "left, along the\norbit's normal", "left")
    other = here + from_polar(180, 90 + azimuth)
    canvas.draw_line([here, other], BLUE, 2)
    canvas.draw_dot(other, 6, BLUE)
    canvas.draw_text(other + 26j, "other\nsatellite", colour=BLUE)
    canvas.draw_angle(here, 100, 90, 90 + azimuth, BLUE)
    canvas.draw_text(here + from_polar(122, 92 + azimuth / 2), "azimuth", colour=BLUE)
    canvas.draw_dot(here, 9, PALE_GREY)
    canvas.draw_circle(here, 9, width=1.5)
    canvas.draw_dot(here, 2.5)
    canvas.draw_text(here + 15, "up, out of\nthe page", "left")

    canvas.draw_text(350 + 292j, "From the side, at any azimuth", "left", bold=True)
    here, min_elevation, max_elevation, elevation, reach = 390 + 165j, -32, 22, -17, 235
    canvas.draw_polygon([here, *compute_arc_points(here, reach, min_elevation, max_elevation)], PALE_BLUE)
    for limit, text in ((min_elevation, "min. elevation"), (max_elevation, "max. elevation")):
        canvas.draw_line([here, here + from_polar(reach, limit)], BLUE, dashed=True)
        canvas.draw_text(here + from_polar(reach, limit) + math.copysign(6, limit) * 1j + 8, text, "left")
    canvas.draw_text(here + 158 + 24j, "field of regard")
    canvas.draw_arrow(here, here + 85j, width=1.5)
    canvas.draw_text(here + 98j, "up")
    canvas.draw_line([here, here - 95j], GREY, dashed=True)
    canvas.draw_text(here - 114j, "to the Earth's\ncentre", colour=GREY)
    canvas.draw_line([here, here + reach + 15], INK)
    canvas.draw_text(here + reach + 21, "local horizontal", "left")
    other = here + from_polar(reach + 45, elevation)
    canvas.draw_line([here, other], BLUE, 2)
    canvas.draw_dot(other, 6, BLUE)
    canvas.draw_text(other + 12, "other\nsatellite", "left", BLUE)
    canvas.draw_angle(here, 130, 0, elevation, BLUE)
    canvas.draw_text(here + 136 - 19j, "elevation,\nhere negative", "left", BLUE)
    canvas.draw_dot(here, 6)
    return canvas
