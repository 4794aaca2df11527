"""The writers of tables, data files, markers, MIDI and clicks."""
