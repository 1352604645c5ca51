"""What vendors and languages call things. Tables only: `names.py` applies them."""

STATISTICS = "avg|mean|average|min(imum)?|max(imum)?|std(dev)?|stdev|sd"
# What a cell looks like when it names a turbine, such as WTG01, Farm-T07 or 003#.
TURBINE_NAME = r"(.*[\W_])?(wtg|wea|wec|wt|t|turbine?|aero|ag|eol)[\W_]?\d{1,4}|\d{1,3} ?[#号號](风机|風機|机组|機組)?"
# Columns that can tell rows of one time apart for another reason.
NEVER_THE_TURBINE = (
    "^(year|month|day|hour|min(ute)?|sec(ond)?|ms|dst|fold)s?$|version|revision|quality|height|offset|type|model|"
    "status|state|error|alarm|fault|phase|blade|sensor|source"
)
