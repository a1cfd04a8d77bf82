from tests.orders.conftest import till

__all__ = ["till"]
