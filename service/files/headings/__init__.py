"""From the headings of users' tables to our columns: one parser and one matcher, with the words as data."""
