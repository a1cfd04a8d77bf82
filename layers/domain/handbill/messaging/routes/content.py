from handbill.kit.api.operations import get, post, put
from handbill.messaging import brand, previews

ROUTES = [
    get("/api/admin/brand", brand.read),
    put("/api/admin/brand", brand.update),
    post("/api/admin/message-previews", previews.preview),
]
