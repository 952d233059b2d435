# A laboratory of the paper's size: 53 x 29 cells of 0.61 m, ten pixels to a cell. The layout is our own.
# Laps run between A (7.6, 4.6) and B (23.5, 7.6).
image: lab.png
resolution: 0.061
origin: [0.0, 0.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
