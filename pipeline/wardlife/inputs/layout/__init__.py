"""Files as offices save them, brought to the form of the input contract.

decoding -> delimited or workbook -> grid -> headings, records, numbers -> sheet
"""
