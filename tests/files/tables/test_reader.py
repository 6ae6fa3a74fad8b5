from service.files.tables.reader import read_table


def test_a_footer_does_not_make_a_comma_file_space_separated():
    data = "2026-01-01 10:00:00,node1,-81\n" * 9 + "END\n"
    assert read_table(data.encode(), lambda cell: False, allow_spaces=True).separator == ","


def test_lines_stay_whole_across_the_blocks_that_they_are_split_in():
    for padding in range(1, 8):  # so that a block ends at each place in a line
        table = read_table(("x" * padding + ",y\r\n" + "ab,c\r\n" * 6000).encode(), lambda cell: False)
        assert list(table.rows(after=1)) == [(number, ["ab", "c"]) for number in range(2, 6002)]
