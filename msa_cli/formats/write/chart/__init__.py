"""The formats of ``msa chart``. ``sheet`` lays a chart out, and ``text``, ``chordpro`` and ``pdf`` print it."""
