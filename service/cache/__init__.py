"""The memo of quadratures: in the process, with Redis behind it when configured."""
