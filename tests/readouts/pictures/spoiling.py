"""What scanners, fax machines and phones do to a page. It shares nothing with the reader."""

import numpy as np
from PIL import Image, ImageFilter
from scipy import ndimage
from scipy.spatial.transform import Rotation


def photographed(page, px_mm, seed, *, size=(1600, 1200), tilt=20, lift_mm=3, table=70):
    """Through a pinhole, from a page that is bent along its length, under uneven light.

    The page fills about four fifths of the picture.
    """
    draw = np.random.default_rng(seed)
    wide, high = np.divide(page.size, px_mm)
    distance = 1.3 * max(wide, high)
    focal = 0.78 * distance * min(size[0] / wide, size[1] / high)
    angles = [*draw.uniform(-tilt, tilt, 2), draw.uniform(-5, 5)]
    turn = Rotation.from_euler("xyz", angles, degrees=True).as_matrix()
    # The bend keeps lengths along the paper, as paper does not stretch.
    along = np.linspace(-wide, wide, 2001)
    height = lift_mm * np.sin(along / wide * draw.uniform(3, 7) + draw.uniform(0, 6))
    ground = np.cumsum(np.sqrt(1 - np.gradient(height, along) ** 2)) * (along[1] - along[0])
    ground -= ground[1000]
    x, y = np.meshgrid(*(np.linspace(-side / 2, side / 2, 201) for side in size))
    rays = np.dstack([x, y, np.full(x.shape, focal)]) @ turn
    eye, level = np.array([0, 0, -distance]) @ turn, np.zeros(x.shape)
    for _ in range(12):
        hits = eye + rays * ((level - eye[2]) / rays[..., 2])[..., None]
        level = np.interp(hits[..., 0], ground, height)
    places = (hits[..., 1] + high / 2, np.interp(hits[..., 0], ground, along) + wide / 2)
    edge = np.cos(draw.uniform(0, 6)) * x + draw.uniform(-1, 1) * (y - 0.2 * size[1])
    light = (1 - 0.2 * (x / size[0] + 0.5)) * (1 - 0.35 / (1 + np.exp(-edge / size[0] * 60)))

    def whole(values):
        box = (0.5, 0.5, 200.5, 200.5)
        return np.asarray(Image.fromarray(values.astype("f4")).resize(size, Image.BILINEAR, box))

    rows, columns = (whole(each * px_mm - 0.5) for each in places)
    soft = np.asarray(page.filter(ImageFilter.GaussianBlur(float(0.55 * px_mm * distance / focal))))
    bands = [
        ndimage.map_coordinates(soft[..., band], [rows, columns], np.float32, 1, cval=table)
        for band in range(3)
    ]
    pixels = np.dstack(bands) * whole(light)[..., None] * np.float32([1, 0.95, 0.85])
    pixels += 3 * draw.standard_normal(pixels.shape, np.float32)
    return Image.fromarray(pixels.clip(0, 255).astype(np.uint8))


def speckled(page, share, seed, side=1):
    pixels = np.array(page)
    specks = np.random.default_rng(seed).random(pixels.shape[:2]) < share / side**2
    pixels[ndimage.maximum_filter(specks, side)] = 0
    return Image.fromarray(pixels)


def turned(page, degrees, lid=250):
    return page.rotate(degrees, Image.Resampling.BICUBIC, expand=True, fillcolor=(lid,) * 3)
