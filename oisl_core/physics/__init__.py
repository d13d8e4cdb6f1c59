"""The link's physics, as array functions in SI. Arguments broadcast against each other unless a shape is given.

"The paper" is Shang, Zhang and Wong (2025), and numbered theorems and propositions are the paper's. "Original" marks a
model or a numerical method that follows no publication. A gain h is the collected fraction of the beam's power, an
offset r is the distance in m from the beam's centre to the detector's, and a depth is −ln of a power ratio, in nepers.

A "model" is a frozen dataclass of arrays. Models have `eq=False`, since arrays compare element by element.
"""
