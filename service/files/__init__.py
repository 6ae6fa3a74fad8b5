"""Users' sheets, logs and maps turned into requests, and answers turned into files."""
