from support.mail import postbox

__all__ = ["postbox"]
