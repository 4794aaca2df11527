"""Cutting music by its form: an excerpt, another length, a loop.

``song`` holds the samples with their beats and sections. ``matching`` says which beats sound alike, and ``joining``
aligns two of them on the waveform. ``excerpting``, ``fitting`` and ``looping`` each make an ``EditPlan`` from that, and
``rendering`` turns a plan into samples. The method of ``fitting`` follows Wenner et al., "Scalable Music" (2013).
"""
