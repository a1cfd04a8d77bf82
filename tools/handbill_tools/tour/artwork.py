"""Draws the demo's ads and banners, so that no image has to be shipped."""

from io import BytesIO

from PIL import Image, ImageDraw, ImageFont

WIDTH, HEIGHT = 600, 200


def advert(company: str, colour: str, words: str = "We are hiring", about: str = "jobs") -> bytes:
    """A PNG."""
    image = Image.new("RGB", (WIDTH, HEIGHT), colour)
    draw = ImageDraw.Draw(image, "RGBA")
    small, large = ImageFont.load_default(20), ImageFont.load_default(50)
    for radius in (190, 130, 70):
        draw.circle((540, 110), radius, fill="#ffffff1c")
    draw.text((32, 24), company.upper(), "#fde68a", small)
    draw.text((30, 54), words, "white", large)
    draw.rounded_rectangle((32, 134, 212, 176), radius=21, fill="#fde68a")
    draw.text((122, 155), f"See the {about}", colour, small, anchor="mm")
    return _png(image)


def banner(words: str, colour: str, width: int, height: int) -> bytes:
    """A PNG."""
    image = Image.new("RGB", (width, height), colour)
    draw = ImageDraw.Draw(image, "RGBA")
    for radius in (1.1, 0.8, 0.5):
        draw.circle((width * 0.9, height * 0.6), height * radius, fill="#ffffff14")
    draw.text((48, height / 2), words, "white", ImageFont.load_default(76), anchor="lm")
    return _png(image)


def _png(image: Image.Image) -> bytes:
    file = BytesIO()
    image.save(file, "PNG")
    return file.getvalue()
