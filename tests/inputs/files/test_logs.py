"""Status logs of every form mark the right rows of the right turbine."""

import pytest

from monitor.errors import InputError

D = "2021-03-14"
STOP = [None, 3, 3, None, None, None]
CODES = {"41": "stopped"}


@pytest.fixture
def marks(read, write):
    """Each turbine's statuses in the six rows from 00:00 to 00:50."""

    def marks(logs, turbines=("7",), **config):
        data = "time,turbine,ws,power\n" + "".join(f"{D} 00:{n}0,{name},7,500\n" for n in range(6) for name in turbines)
        logs = logs if isinstance(logs, dict) else {"log.csv": logs}
        files = [write(data, "data.csv"), *(write(content, name) for name, content in logs.items())]
        result = read(files, **{"status_codes": CODES} | config)
        marks.notes = result.notes
        return [result["status"][at :: len(turbines)] for at in range(len(turbines))]

    return marks


def event(name, column="turbine_num"):
    return f"{column},code,time_on,time_off,description\n{name},41,{D} 00:12,{D} 00:25,pitch fault\n"


@pytest.mark.parametrize(
    ("logged", "turbine"),
    [("8", "7"), ("17", "WTG07"), ("B07", "A07"), ("WTG08", "7"), ("", "7"), ("North_T1", "South_T1")],
)
def test_another_turbines_event_marks_nothing(marks, logged, turbine):
    assert marks(event(logged), [turbine]) == [[None] * 6]
    assert "so they mark no rows" in marks.notes


@pytest.mark.parametrize(
    ("logged", "turbines"),
    [("7", ["WTG07", "WTG17"]), ("WEA 07", ["7", "8"]), ("T7", ["WTG07", "WTG08"]), ("7.0", ["007#", "008#"])],
)
def test_a_turbine_is_known_by_its_number(marks, logged, turbines):
    assert marks(event(logged), turbines) == [STOP, [None] * 6]


def test_a_number_that_two_turbines_share_marks_neither(marks):
    assert marks(event("7"), ["A7", "B7"]) == [[None] * 6] * 2


def test_a_turbine_column_is_found_by_what_it_holds(marks):
    assert marks(event("WTG08", "Origin"), ["WTG07"]) == [[None] * 6]


def test_a_log_without_a_turbine_column_belongs_to_the_turbine_in_its_name(marks):
    log = f"start,end,code\n{D} 00:12,{D} 00:25,41\n"
    assert marks({"status_WTG08.csv": log}, ["WTG07"]) == [[None] * 6]
    assert marks({"status_WTG08.csv": log}, ["WTG07", "WTG08"]) == [[None] * 6, STOP]
    assert marks({"North alarms.csv": log}, ["North", "South"]) == [STOP, [None] * 6]


FORMS = {
    "came and went": f"time,code,state\n{D} 00:12,41,came\n{D} 00:13,5,came\n{D} 00:14,5,went\n{D} 00:25,41,went\n",
    "newest first": f"Zeit;Code;K/G\n{D} 00:25;41;geht\n{D} 00:20;41;quittiert\n{D} 00:12;41;kommt\n",
    "a flag": f"time,alarm code,active\n{D} 00:12,41,1\n{D} 00:25,41,0\n{D} 00:41,41,1\n",
    "two columns": f"Alarm no,Came,Went\n41,{D} 00:12,{D} 00:25\n",
    "a duration": f"time,code,duration\n{D} 00:12,41,00:13:00\n",
    "a duration in seconds": f"time,code,Duration (s)\n{D} 00:12,41,780\n",
    "dates apart": f"Start date,Start time,End date,End time,code\n{D},00:12,{D},00:25,41\n",
    "one date": f"Date,From,To,code\n{D},00:12,00:25,41\n",
    "changes": f"time,code\n{D} 00:12,41\n{D} 00:25,99\n",
    "changes with the wind": f"Date,Time,Main status,Status text,Wind speed\n{D},00:12,41,a,7.5\n{D},00:25,2,b,7.1\n",
    "full stops and wide letters": f"time,status\n{D} 00:12,Ｓｔｏｐ.\n{D} 00:25,Other\n",
    "a warning between": f"time,type,code\n{D} 00:12,Stop,1\n{D} 00:14,Warning,2\n{D} 00:25,Other,3\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_log_gives_the_same_stop(marks, form):
    assert marks(FORMS[form]) == [STOP]


def test_each_status_lasts_until_the_turbines_next_even_in_another_file(marks):
    head = "Time,Turbine,Main Status,Sub Status,Status Text\n"
    logs = {
        "b.csv": head + "14/03/2021 00:30:00,7,0,0,Running\n14/03/2021 00:41:00,8,9,2,Other\n",
        "a.csv": head + "14/03/2021 00:00:05,8,0,0,Running\n14/03/2021 00:10:00,7,8,0,Service\n",
    }
    assert marks(logs, ["7", "8"], status_codes={"9:2": "icing"}) == [[None, 4, 4, 0, 0, 0], [0, 0, 0, 0, 2, 2]]


def test_the_last_stop_of_an_old_log_does_not_last_for_ever(marks):
    assert marks("time,status\n2021-03-13 00:15,Stop\n") == [[3, 3, None, None, None, None]]
    assert "a day after the log's last entry" in marks.notes


@pytest.mark.parametrize("stamps", ["start", "end"])
def test_a_table_with_a_status_each_period(marks, stamps):
    log = "time,turbine,status\n" + "".join(f"{D} 00:{n}0,7,{'Stop' if n == 2 else 'Run'}\n" for n in range(6))
    assert marks(log, files={"stamps": stamps}) == [[0, 0, 3, 0, 0, 0]]


def test_the_advice_for_a_logs_dates_works(marks):
    log = "time,status\n01/03/2021 00:00,Stop\n02/04/2021 00:00,Run\n"
    with pytest.raises(InputError, match=r"set files\.date_order"):
        marks(log)
    assert marks(log, files={"date_order": "dmy"}) == [[3] * 6]


def test_a_duration_needs_a_unit(marks):
    with pytest.raises(InputError, match=r"rename it to end in \(s\), \(min\)"):
        marks(f"time,code,Duration\n{D} 00:12,41,13\n")
    assert marks(f"time,code,Duration (min)\n{D} 00:12,41,13\n") == [STOP]


@pytest.mark.parametrize("values", ["7.5,500.5", "7,500"])
def test_data_with_a_status_and_unknown_names_is_told_the_settings(read, values):
    content = f"time,status,V1,Y1\n{D} 00:00,Run,{values}\n"
    with pytest.raises(InputError, match=r"set columns\.wind_speed_ms"):
        read(content)
    assert read(content, columns={"wind_speed_ms": "V1", "power_kw": "Y1"})["status"] == [0]
