"""Diagrams of one link. Their proportions come from the model's own functions."""

import math

import numpy as np

from oisl_core import Scenario, analyze_link
from oisl_core.physics.acquisition import Scan
from oisl_core.physics.optics.beam import FWHM_PER_DIVERGENCE, compute_gaussian_radius
from tools.manual.diagrams.canvas import BLUE, GREY, INK, PALE_BLUE, PALE_RED, RED, Canvas, compute_bearing, from_polar


def draw_beam():
    """The beam from the side, and its intensity against the angle off its axis."""
    canvas = Canvas(270)
    canvas.draw_text(20 + 252j, "From the side", "left", bold=True)
    start, length, slope, waist = 60 + 140j, 290, 0.26, 16
    along = np.linspace(0, length, 100)
    radii = compute_gaussian_radius(along, slope, waist)
    upper, lower, end = start + along + 1j * radii, start + along - 1j * radii, start + length
    canvas.draw_polygon([*upper, *lower[::-1]], PALE_BLUE)
    canvas.draw_line(upper, BLUE, 2)
    canvas.draw_line(lower, BLUE, 2)
    canvas.draw_line([start - 22, end + 22], GREY)
    canvas.draw_line([start, end + 1j * slope * length], INK, dashed=True)
    canvas.draw_angle(start, 200, 0, math.degrees(math.atan(slope)))
    canvas.draw_text(start + 206 + 25j, "θ", "left")
    canvas.draw_text(start + 165 + 68j, "1/e² of the intensity on axis", "right", BLUE)
    canvas.draw_arrow(start - 10, upper[0] - 10)
    canvas.draw_text(start - 16 + 12j, "w_{0}", "right")
    canvas.draw_arrow(end + 10, upper[-1] + 10)
    canvas.draw_text(end + 16 + 38j, "w", "left")
    canvas.draw_line([lower[0] - 4j, start - 104j], GREY)
    canvas.draw_line([lower[-1] - 4j, end - 104j], GREY)
    canvas.draw_dimension(start - 96j, end - 96j)
    canvas.draw_text(start + length / 2 - 84j, "range z")
    canvas.draw_text(start - 117j, "transmitter")
    canvas.draw_text(end - 117j, "receiver")

    canvas.draw_text(440 + 252j, "Intensity in the far field", "left", bold=True)
    origin, theta, peak = 610 + 44j, 88, 172
    angles = np.linspace(-1.5, 1.5, 200)
    curve = origin + theta * angles + 1j * peak * np.exp(-2 * angles**2)
    canvas.draw_polygon([origin - 1.5 * theta, *curve, origin + 1.5 * theta], PALE_BLUE)
    half_width = theta * FWHM_PER_DIVERGENCE / 2
    for level, reach, name in ((1, 0, "1"), (0.5, half_width, "½"), (math.exp(-2), theta, "1/e²")):
        left = origin - 1.5 * theta + 1j * peak * level
        canvas.draw_line([left, origin - reach + 1j * peak * level], GREY, dashed=True)
        canvas.draw_text(left - 5, name, "right")
    canvas.draw_line([origin + 1.5 * theta, origin - 1.5 * theta, origin - 1.5 * theta + 1.05j * peak], GREY)
    canvas.draw_line([origin, origin + 0.25j * peak], GREY)
    canvas.draw_line(curve, BLUE, 2)
    canvas.draw_dimension(origin - half_width + 0.5j * peak, origin + half_width + 0.5j * peak)
    canvas.draw_text(origin + 0.5j * peak + 12j, "FWHM")
    canvas.draw_text(origin + 0.5j * peak - 12j, f"{FWHM_PER_DIVERGENCE:.3f}·θ")
    edge = origin + 1j * peak * math.exp(-2)
    canvas.draw_dimension(edge, edge + theta)
    canvas.draw_text(edge + theta / 2 + 11j, "θ")
    canvas.draw_text(origin - 21j, "angle off the axis")
    return canvas


def draw_offset():
    """Where the beam's centre falls, and what that does to the gain."""
    # A shaky link, so that a few hundred dots show its outage.
    scenario = Scenario().replace({"pointing.sigma": 3, "link.outage_target": 0.25})
    link = analyze_link(scenario)
    canvas = Canvas(330)
    canvas.draw_text(20 + 312j, "At the receiver", "left", bold=True)
    centre, limit = 128 + 186j, 88
    sigma = limit * link.sigma_m / link.max_offset_m
    for miss in sigma * np.random.default_rng(4).standard_normal((200, 2)) @ [1, 1j]:
        canvas.draw_dot(centre + miss, 1.7, RED if abs(miss) > limit else BLUE)
    canvas.draw_circle(centre, limit, RED, 1.5)
    canvas.draw_line([centre, centre - 158j], GREY)
    for length, drop, text, colour in ((sigma, 126j, "σ, per axis", INK), (limit, 150j, "r_{max}", RED)):
        canvas.draw_line([centre + length, centre + length - drop - 8j], GREY, dashed=True)
        canvas.draw_dimension(centre - drop, centre + length - drop, colour)
        canvas.draw_text(centre - drop - 8, text, "right", colour)
    canvas.draw_dot(centre, 5)
    legend = (("detector", INK, 5), ("beam's centre", BLUE, 1.7), ("in outage", RED, 1.7))
    for index, (text, colour, radius) in enumerate(legend):
        key = complex(250, 110 - 20 * index)
        canvas.draw_dot(key, radius, colour)
        canvas.draw_text(key + 10, text, "left")

    canvas.draw_text(370 + 312j, "Gain h, in dB", "left", bold=True)
    origin, limit, top, depth = 400 + 44j, 215, 235, 170
    depth_db = 10 * math.log10(link.peak_gain / link.threshold_gain)

    def locate_point(offset_m):
        loss_db = 10 * np.log10(link.peak_gain / link.gain(offset_m))
        return origin + limit * offset_m / link.max_offset_m + 1j * (top - depth * loss_db / depth_db)

    offsets = np.linspace(0, 1.16 * link.max_offset_m, 100)
    at_target = locate_point(link.sigma_m * math.sqrt(-2 * math.log(scenario["link.outage_target"])))
    levels = {"A_{0}": locate_point(0.0), "h_{q}": at_target, "h_{th}": locate_point(link.max_offset_m)}
    right = origin.real + limit + 50
    canvas.draw_polygon(
        [origin + limit, levels["h_{th}"], complex(right, levels["h_{th}"].imag), complex(right, 44)], PALE_RED
    )
    for name, at in levels.items():
        canvas.draw_line([complex(origin.real, at.imag), complex(right + 14, at.imag)], GREY, dashed=True)
        canvas.draw_text(complex(origin.real - 6, at.imag), name, "right")
    canvas.draw_line([origin + 1j * (top + 12), origin, complex(right, origin.imag)], GREY)
    canvas.draw_line([origin + limit, levels["h_{th}"]], RED, 1.5)
    canvas.draw_line(locate_point(offsets), BLUE, 2)
    canvas.draw_dot(at_target, 4, BLUE)
    canvas.draw_text(at_target - 6 - 22j, "the fade at the\noutage target", "right", BLUE)
    peak, faded, threshold = (complex(right + 6, at.imag) for at in levels.values())
    canvas.draw_dimension(peak, faded)
    canvas.draw_text((peak + faded) / 2 + 8, "pointing\npenalty", "left")
    canvas.draw_dimension(faded, threshold)
    canvas.draw_text((faded + threshold) / 2 + 8, "margin", "left")
    canvas.draw_text(complex(right + 14, 72), "outage", "left", RED)
    canvas.draw_text(origin - 13j, "0")
    canvas.draw_text(origin + limit - 13j, "r_{max}", colour=RED)
    canvas.draw_text(origin + limit / 2 - 24j, "offset r")
    return canvas


def draw_spiral():
    """The scanned cone, and two neighbouring tracks from close by."""
    canvas = Canvas(320)
    canvas.draw_text(20 + 302j, "As the scanning terminal sees it", "left", bold=True)
    scan = Scan(*np.array([14, 41, 0.99, 0.3, 1, 0, 0]))
    centre, pitch, cone = 150 + 150j, float(scan.pitch_rad), float(scan.cone_half_angle_rad)

    def track(turns):
        return centre + pitch * turns * np.exp(2j * np.pi * turns)

    now, last = 4.09, cone / pitch
    for turns in np.linspace(0, now, 500):
        canvas.draw_dot(track(turns), scan.detection_half_angle_rad, PALE_BLUE)
    canvas.draw_line(track(np.linspace(0, now, 600)), BLUE, 1.5)
    canvas.draw_line(track(np.linspace(now, last, 400)), GREY, dashed=True)
    canvas.draw_circle(centre, cone, INK)
    canvas.draw_circle(track(now), scan.detection_half_angle_rad, BLUE, 2)
    canvas.draw_dot(track(now), 2.5, BLUE)
    canvas.draw_arrowhead(track(3.4), compute_bearing(track(3.4) - track(3.38)), BLUE, 11)
    partner = centre + from_polar(5.2 * pitch, -12)
    canvas.draw_dot(partner, 4, RED)
    for start, height, text, colour in (
        (centre + from_polar(cone, 55), 266, "the cone, of\nhalf-angle σ_{u}·√(2U)", INK),
        (track(now) + from_polar(scan.detection_half_angle_rad, 15), 208, "the beam,\nat the speed v", BLUE),
        (partner, 118, "the partner,\nwhich stares", RED),
    ):
        canvas.draw_line([start, complex(288, height)], colour)
        canvas.draw_text(complex(292, height), text, "left", colour)

    canvas.draw_text(460 + 302j, "Two neighbouring tracks", "left", bold=True)
    middle, reach = 580 + 150j, 62
    pitch = reach * pitch / float(scan.detection_half_angle_rad)
    upper, lower, shared = middle + 0.5j * pitch, middle - 0.5j * pitch, 2 * reach - pitch
    canvas.draw_box(middle, 200, 2 * reach + pitch, PALE_BLUE, PALE_BLUE)
    canvas.draw_box(middle, 200, shared, PALE_RED, PALE_RED)
    for track_centre in (upper, lower):
        canvas.draw_arrow(track_centre + 100, track_centre - 100, BLUE, 1.5)
        canvas.draw_circle(track_centre - 10, reach, BLUE, 2)
        canvas.draw_dot(track_centre - 10, 2.5, BLUE)
    canvas.draw_dimension(upper + 110, upper + 110 + 1j * reach)
    canvas.draw_text(upper + 116 + 0.5j * reach, "detection\nangle φ", "left")
    canvas.draw_dimension(upper + 110, lower + 110)
    canvas.draw_text(middle + 116, "pitch d", "left")
    canvas.draw_dimension(middle - 110 + 0.5j * shared, middle - 110 - 0.5j * shared, RED)
    canvas.draw_text(middle - 116, "overlap\n× 2φ", "right", RED)
    return canvas
