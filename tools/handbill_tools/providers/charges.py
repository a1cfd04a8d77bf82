"""What the stand-ins that take money have in common: someone pays a charge, or declines it."""

from abc import abstractmethod
from enum import StrEnum
from uuid import UUID

from handbill_tools.providers.stand_in import Callback, Document, StandIn


class Choice(StrEnum):
    PAID = "paid"
    DECLINED = "declined"


class AlreadyPaidError(Exception):
    pass


class Charging(StandIn):
    @abstractmethod
    def is_for(self, charge: Document, payment_id: UUID) -> bool: ...

    @abstractmethod
    def conclude(self, charge: Document, choice: Choice) -> list[Callback]:
        """Pays or declines a charge, and gives the callbacks that say so.

        It acts even on a charge that has ended unpaid, as though the payer had got in just before.
        """

    def charge_of(self, payment_id: UUID) -> Document | None:
        with self.lock:
            return next((c for c in self.records.values() if self.is_for(c, payment_id)), None)

    def settle(self, charge: Document, choice: Choice) -> list[int]:
        """The same choice again repeats its callbacks. Gives the statuses of their answers."""
        with self.lock:
            if charge.get("choice") != choice:
                if charge.get("choice") == Choice.PAID:
                    raise AlreadyPaidError
                charge.update(choice=choice, callbacks=self.conclude(charge, choice))
                self.save()
            callbacks = [Callback(*each) for each in charge["callbacks"]]
        return self.call_back(callbacks)
