"""Headers as vendors and languages write them. The values are invented, and each column's is its own."""

import pytest

from monitor.inputs.files import vocabulary
from monitor.records import SIGNALS

NOON = "2020-01-13 12:00"
# In a header below, "name=letter" says which signal the column must be read as.
VALUES = {
    "w": ("wind_speed_ms", 7.5),
    "p": ("power_kw", 900),
    "s": ("wind_speed_std_ms", 0.8),
    "d": ("wind_direction_deg", 210),
    "t": ("temperature_c", 4),
    "a": ("pressure_hpa", 990),
    "o": ("air_density_kgm3", 1.2),
    "i": ("turbulence_intensity", 0.11),
    "h": ("humidity_pct", 70),
    "b": ("pitch_deg", 1.5),
    "l": ("power_limit_kw", 2000),
    "r": ("rotor_rpm", 14),
    "n": ("nacelle_deg", 205),
    "v": ("vane_deg", -3),
}
DECOY = 33.3
HEADERS = {
    "vestas": "PCTimeStamp;Unit name;Ambient WindSpeed Max. (1);Ambient WindSpeed Avg. (2)=w;"
    "Ambient WindSpeed StdDev (3)=s;Ambient WindSpeed Estimated Avg. (4);Ambient WindDir Relative Avg. (5)=v;"
    "Ambient WindDir Absolute Avg. (6)=d;Grid Production PossiblePower Avg. (7);Grid Production Power Avg. (8)=p;"
    "Nacelle Temp. Avg. (9);Ambient Temp. Avg. (10)=t;Blades PitchAngle Avg. (11)=b;Rotor RPM Avg. (12)=r",
    "edp": "Timestamp;Turbine_ID;Gen_RPM_Avg;Rtr_RPM_Avg=r;Amb_WindSpeed_Avg=w;Amb_WindSpeed_Std=s;Nac_Direction_Avg=n;"
    "Amb_WindDir_Relative_Avg=v;Amb_WindDir_Abs_Avg=d;Amb_Temp_Avg=t;Nac_Temp_Avg;Prod_LatestAvg_TotActPwr;"
    "Grd_Prod_PsblePwr_Avg;Grd_Prod_Pwr_Max;Grd_Prod_Pwr_Avg=p;Blds_PitchAngle_Avg=b",
    "siemens": "TimeStamp;StationId;wtc_SecAnemo_mean;wtc_PrWindSp_mean;wtc_AcWindSp_mean=w;wtc_AcWindSp_stddev=s;"
    "wtc_ActPower_min;wtc_ActPower_mean=p;wtc_NacelPos_mean=n;wtc_ActualWindDirection_mean=d;wtc_NacelTmp_mean;"
    "wtc_AmbieTmp_mean=t;wtc_PitcPosA_mean=b;wtc_PitcPosB_mean;wtc_MainSRpm_mean=r;wtc_GenRpm_mean",
    "enercon": "DateTime;PlantNo;WEC: max. windspeed;WEC: ava. windspeed=w;WEC: ava. Power=p;WEC: min. Power;"
    "WEC: ava. reactive Power;WEC: ava. available P from wind;Nacelle temp.;Ambient temp.=t",
    "headings": "Date/Time;WTG. Name;Grid - Active Power [kW]=p;Grid - Reactive Power [kVAr];"
    "Hydraulic System Pressure [bar];Nacelle - Air Density [kg/㎥]=o;Nacelle - Outdoor Temp [℃]=t;Nacelle - Temp [℃];"
    "Nacelle - Wind Direction [deg]=d;Nacelle - Wind Speed [m/s]=w;Rotor - Rotor Speed [rpm]=r",
    "bazefield": "TimeStamp;Asset;ActivePower (Average)=p;ActivePower (Max);WindSpeed (Average)=w;WindSpeed (Min)",
    "kaggle": "Date/Time;WTG;LV ActivePower (kW)=p;Wind Speed (m/s)=w;Theoretical_Power_Curve (KWh);"
    "Wind Direction (°)=d;AmbientTemperatue=t;Blade1PitchAngle=b;Blade2PitchAngle;NacellePosition=n",
    "sdwpf": "Tmstamp;TurbID;Wspd=w;Wdir=v;Etmp=t;Itmp;Ndir=n;Pab1=b;Pab2;Prtv;Patv=p",
    "care": "time_stamp;asset_id;sensor_0_avg;wind_speed_3_avg=w;wind_speed_3_max;reactive_power_27_avg;power_30_avg=p",
    "mean over last value": "time;turbine;Power;Power avg=p;ws;ws mean=w",
    "relative vane": "time;turbine;ws=w;power=p;Vane - Wind direction;Relative wind direction=v;Nacelle direction=n;"
    "Turbine temperature;Gearbox - Ambient temperature",
    "german": "Zeitstempel;Anlage;Windgeschwindigkeit Mittelwert [m/s]=w;Windgeschwindigkeit Max [m/s];"
    "Wirkleistung [kW]=p;Blindleistung;Windrichtung=d;Gondelposition=n;Außentemperatur=t;Gondeltemperatur;Luftdruck=a;"
    "Luftdichte=o;Turbulenzintensität=i;Rel. Luftfeuchte=h;Blattwinkel=b;Leistungsbegrenzung=l;Rotordrehzahl=r",
    "french": "Date et heure;Éolienne;Vitesse du vent moyenne (m/s)=w;Écart-type vitesse du vent=s;Puissance active=p;"
    "Puissance réactive;Direction du vent=d;Température extérieure=t;Température nacelle;Pression atmosphérique=a;"
    "Densité de l'air=o;Humidité relative=h;Angle de calage=b;Limite de puissance=l;Vitesse du rotor=r",
    "spanish": "Fecha y hora;Aerogenerador;Velocidad del viento media=w;Velocidad del viento máxima;"
    "Potencia activa (kW)=p;Potencia disponible;Dirección del viento=d;Temperatura ambiente=t;Presion atmosferica=a;"
    "Densidad del aire=o;Intensidad de turbulencia=i;Humedad=h;Ángulo de paso=b;Velocidad del rotor=r",
    "portuguese": "Data/Hora;Aerogerador;Velocidade do vento=w;Potência ativa média=p;Potência reativa;"
    "Direção do vento=d;Temperatura externa=t;Pressão atmosférica=a;Densidade do ar=o;Umidade relativa=h;"
    "Ângulo de passo=b;Limite de potência=l;Rotação do rotor=r",
    "simplified": "时间;风机编号;平均风速（m/s）=w;最大风速（m/s）;有功功率（kW）=p;理论功率;无功功率;"
    "风向（°）=d;机舱温度;环境温度（℃）=t;气压=a;空气密度=o;湍流强度=i;相对湿度=h;桨距角=b;发电机转速;风轮转速【rpm】=r",
    "traditional": "時間;風機編號;風速（m/s）=w;風速標準差=s;發電機有功功率=p;"
    "風向=d;環境溫度=t;氣壓=a;葉輪轉速=r;槳距角=b",
}


@pytest.mark.parametrize("header", HEADERS.values(), ids=HEADERS)
def test_each_signal_comes_from_its_own_column_and_no_other_is_read(read, header):
    columns = [name.partition("=") for name in header.split(";")]
    cells = [NOON, "X", *(str(VALUES[letter][1] if letter else DECOY) for *_, letter in columns[2:])]
    result = read(";".join(name for name, *_ in columns) + "\n" + ";".join(cells) + "\n")
    expected = dict(VALUES[letter] for *_, letter in columns if letter)
    assert {signal: result[signal][0] for signal in SIGNALS if result[signal] != [None]} == expected
    assert result.turbines == ["X"]


def test_a_unit_in_full_width_brackets_is_applied(read):
    assert read(f"时间,风速（km/h）,功率（MW）\n{NOON},36,0.9\n").rows[0][2:] == (10, 900)


def test_the_vocabulary_covers_every_signal_and_pairs_its_characters():
    assert set(vocabulary.SIGNALS) == {"time", "turbine", *SIGNALS}
    assert len(vocabulary.TRADITIONAL) == len(vocabulary.SIMPLIFIED)


def test_likely_signals_that_are_left_are_named_briefly(read):
    others = ["Wdir", "Gear oil temp", "Power max", *(f"Potential power {number}" for number in range(290))]
    content = f"time,ws,power,{','.join(others)}\n{NOON},7,900{',1.5' * len(others)}\n"
    (note,) = [note for note in read(content).recording.notes if "not read" in note]
    assert note.endswith(
        "'Wdir' (columns.wind_direction_deg); 'Potential power 0', 'Potential power 1' and 288 more (columns.power_kw)."
    )
    assert read(content, columns={"wind_direction_deg": "Wdir"})["wind_direction_deg"] == [1.5]
