# A store room, 18 x 11 m, drawn for `nustar demo`: narrow aisles on the direct way, and open floor round them.
image: demo.png
mode: trinary
resolution: 0.05
origin: [0.0, 0.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
