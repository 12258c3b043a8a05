"""The last stage, which gets certificates to their customers by mail, drop folder, link and portal.

These modules decide what goes out:
- `planning` decides which certificate goes to whom.
- `notices` tells recipients that a certificate is no longer valid.
- `alerts` tells the staff what has gone wrong.
- `outbox` records deliveries and their attempts, and `overview` lists them.

These modules send it:
- `sender_thread` runs `sending`, which works through the outbox unless `pause` has stopped it after a restore.
- `messages` builds a mail's text and attachments, and `smtp` hands the mail to the server.
- `result_files` writes results in the customer's formats, and `search_export` does so for a search.
- `test_mail` tries the mail settings.

These modules serve customers who fetch their certificates:
- `links` makes and revokes download links.
- `portal` finds a customer's own certificates.
- `downloads` hands the files out, and records each download.
"""
