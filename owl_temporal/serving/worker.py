"""A process that loads the knowledge base, and answers one question at a time until its input closes."""

import gc
import os
import pickle
import queue
import sys
import threading
import warnings
from typing import IO, Any

from owl_temporal.errors import OwlTemporalError, OwlTemporalWarning
from owl_temporal.memory import without_collection
from owl_temporal.serving.messages import LENGTH, framed
from owl_temporal.serving.replies import Responder, messages_of


def _listen(pipe: IO[bytes], inbox: "queue.SimpleQueue[Any]") -> None:
    """In a thread, so that even a busy worker ends with its server."""
    while len(head := pipe.read(LENGTH.size)) == LENGTH.size:
        inbox.put(pickle.loads(pipe.read(*LENGTH.unpack(head))))
    os._exit(0)


def main() -> None:
    # Whatever a library prints must not get among the replies.
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    inbox = queue.SimpleQueue[Any]()
    threading.Thread(target=_listen, args=(incoming, inbox), daemon=True).start()

    def send(message: object) -> None:
        outgoing.write(framed(message))
        outgoing.flush()

    load, budget = inbox.get()
    with warnings.catch_warnings(record=True) as caught, without_collection():
        warnings.simplefilter("always", OwlTemporalWarning)
        try:
            responder = Responder(load(), messages_of(caught), budget)
        except OwlTemporalError as error:
            send(error)
            sys.exit(1)
        gc.freeze()
    send(responder.doubts)
    while True:
        with without_collection():
            send(responder.reply(inbox.get()))


if __name__ == "__main__":
    main()
