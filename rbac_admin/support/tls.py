"""How we verify the servers that we call."""

import ssl


def client_context(ca_file: str | None) -> ssl.SSLContext:
    """Verifies the certificate and the name, against ``ca_file`` alone or else the system's CAs.

    Raises ``OSError`` for a bad file. Make one for each connection: a context that was made before
    gevent patched ``ssl`` fails afterwards.
    """
    context = ssl.create_default_context(cafile=ca_file or None)
    if ca_file:
        # From Python 3.13 the default refuses a CA without keyUsage, as many companies' own are.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context
