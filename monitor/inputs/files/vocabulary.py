"""What vendors and languages call things. Tables only: `names.py` applies them.

Patterns see a name's letters and digits alone: lower case, without accents, spaces or punctuation, and with
traditional Chinese characters made simplified.
"""

from typing import NamedTuple


class Names(NamedTuple):
    """The names of one signal, each string a set of alternatives."""

    usual: str
    fallback: str = ""  # counts only in a table that has none of the usual names
    hint: str = ""  # part of a name that may be this signal: such a column is not read, but the user is told


_WIND = (
    "(nacelle|nac|amb|ambient|hub|hubheight)?(wind|wnd)(speed|spd|velocity)(nacelle)?|ws|wspd|v?wind|wmethorwdspd|"
    "wnac(wdspd|wspd|windspeed)|horwdspd|acwindsp|windgeschw(indigkeit)?|vitesse(du|de)?vent|"
    "vel(ocidade?)?(del?|do)?(viento|vento)|(机舱|轮毂|机舱气象站)?风速"
)
_DEVIATION = "std(dev)?|stdev|sd|standarddeviation|stdabw|standardabweichung|ecarttype|desviacion(tipica|estandar)?|desviopadrao|标准差"  # noqa: E501
_PITCH = (
    "(blades?|blds)?pitch(angle|position|pos)?|bladeangle(pitchposition)?|ba|wrotblpthangval|pitcpos|pab|"
    "(blatt|pitch)winkel|angle(de|des)?(calage|pitch|pales?)|angulo(de|del|da|das|do)?(paso|passo|pitch|palas?|pas?)|"
    "桨距角|变桨角度|桨叶角度|叶片角度|桨角"
)
# The order of the rows settles a name that two of them match.
SIGNALS: dict[str, Names] = {
    "time": Names(
        "(date(and)?time|time(stamp)?|ts)?(utc|gmt)(date(and)?time|time(stamp)?)?",
        "(local|pc)?(date(and)?time|t?timestamp|tmstamp|time|date|ts|epoch|unix(time)?)(local|ms|s)?|"
        "datum|zeit(stempel|punkt)?|uhrzeit|datum(und)?(uhr)?zeit|date(et)?heure|heure|horodat(age|e)|temps|"
        "fecha(y?hora)?|hora|tiempo|marcadetiempo|data(e?hora)?|(数据|统计|采集|记录|采样)?(日期|时间|日期时间)戳?|时刻",
        "time|date",
    ),
    "turbine": Names(
        "((wind)?turbine|turb|wtg|wec|wt|wea|w?tur)(name|id|no|nr|num|number|code)?|asset(name|id)?|"
        "(wind(energie|kraft))?anlagen?(name|nr|nummer|id)?|(nom|id|n|no|numero)?(de|del)?(eolienne|turbine)|"
        "(nombre|nome|id|n|no|numero)?(del?|d[ao])?(aerogenerador|aerogerador|turbina)|aero|"
        "(风机|机组|风电机组|机位)(编号|名称|号|id)?",
        "(station|unit|device|machine|system)(name|id|no|nr|number)|station|device|machine|maquina|"
        "(wtg|turbine)?serial(no|number)?|serien(nr|nummer)|plantno|设备(编号|名称|id)",
        "turbine",
    ),
    "wind_speed_ms": Names(
        _WIND, "vent|viento|vento|(pr|prim|primary)wind(sp|speed)", "wi?nd.*(sp|vel)|^ws|anemo|geschw|vent[o]?$|风速"
    ),
    "power_kw": Names(
        "(lv|grid|grd)?(production|prod)?(active|act|real)?(power|pwr)(output|active)?|p|patv|wturw|wturpwr|"
        "(output|generated|electrical)power|(system)?powergenerated|(wirk)?leistung|puissance(active|produite)?|"
        "pot(encia)?(activa|ativa)|potencia(generada|gerada)?|(电网|网侧|变频器电网侧|变流器)?(有功|输出|发电)?功率",
        "(gen|generator|total|tot|net)(active|act)?(power|pwr)|generator(wirk)?leistung|发电机(有功)?功率|有功",
        "power|pwr|kw$|leistung|puissance|potencia|功率",
    ),
    "wind_speed_std_ms": Names(
        f"({_WIND})({_DEVIATION})|({_DEVIATION})(de|dela|da)?({_WIND})", hint=f"wi?nd.*sp.*({_DEVIATION})"
    ),
    "wind_direction_deg": Names(
        "(amb|ambient)?(absolute|abs|true)?winddir(ection)?(abs|absolute)?|wa|wd|wmethorwddir|horwddir|windrichtung|"
        "direction(du|de)?vent|dir(eccion|ecao|eccao)?(del?|do)?(viento|vento)|绝对风向|风向绝对值",
        "direction|nacellewinddir(ection)?|风向角?",
        "w(i?nd)?dir|richtung|direc|风向",
    ),
    "temperature_c": Names(
        "(nacelle)?(ambient|amb|outdoor|outside|external|ext|environment(al)?|air|outsideair|ambientair)"
        "(temp(erature|eratue)?|tmp)|temp(erature)?(ambient|amb|outdoor|outside|ext)|ot|(wmet)?envtmp|ambietmp|etmp|"
        "(aussen|umgebungs|luft)temp(eratur)?|temp(erature)?(exterieure?|ambiante|delair)|"
        "temp(eratura)?(ambiente|ambiental|exterior|externa|delaire|doar)|(环境|舱外|机舱外|室外|外界|外部)温度|气温",
        "temp|temperatur[ea]?|温度",
        "temp|tmp|温",
    ),
    "pressure_hpa": Names(
        "(air|amb|ambient|atmospheric|barometric)press(ure)?|wmetenvpres|luftdruck|"
        "pression(atmospherique|delair)|(presion|pressao)(atmosferica|barometrica|delaire|doar)|大?气压力?",
        "pressure|druck|pression|presion|pressao",
        "pres[si]|baro|druck|气压",
    ),
    "air_density_kgm3": Names(
        "(air)?density|rho|(luft)?dichte|(densite|massevolumique)(delair|air)?|densidade?(del?aire|doar|aire|ar)?|空气密度",
        hint="densi|dichte|密度",
    ),
    "turbulence_intensity": Names(
        "turbulence(intensity)?|ti|turbulenz(intensitat|intensitaet)?|intensite(de)?turbulence|"
        "(intensidade?(de)?)?turbulencia|(湍|紊|乱)流(强度|度)?",
        hint="turbulen",
    ),
    "wind_shear": Names(
        "(wind)?shear(exponent)?|(wind)?scherung|cisaillement(duvent)?|cizalladura(delviento)?|cisalhamento(dovento)?|"
        "风切变(指数)?",
        hint="shear",
    ),
    "humidity_pct": Names(
        "(relative|rel|air|ambient)?humidity|rh|wmetenvhum|(relative|rel)?(luft)?feucht(e|igkeit)|humidite(relative)?|"
        "(humedad|h?umidade)(relativa)?|(相对|环境|空气)?湿度",
        hint="umid|humed|feucht|湿度",
    ),
    "pitch_deg": Names(
        _PITCH, f"({_PITCH})(blade)?[a1]|blade[a1](pitch)?(angle|position)|(叶片|桨叶)1角度", "pitch|blade.*angle|桨"
    ),
    "power_limit_kw": Names(
        "(active)?powerlimit|leistungs(begrenzung|grenze|limit)|limit(e|ation)(de)?(puissance|potencia)|"
        "(有功)?功率(限值|限制|上限)|限功率值?",
        hint="(power|pwr).*(limit|setp|ref$)|sollwert|consign",
    ),
    "status": Names(
        "(operating|operational|operation)?(status|state)|wturturst|turst|(betriebs|anlagen)?(zustand|status)|"
        "etat|statut|estado(operativo|operacional)?|(运行)?状态",
        "statuscode|状态码",
        "status|state",
    ),
    # A bare "rpm" may be the generator's, which a gearbox turns about a hundred times as fast.
    "rotor_rpm": Names(
        "(rotor|mainshaft)(speed|spd|rpm)|rs|wrotrotspd|rotspd|rtrrpm|mainsrpm|rotordrehzahl|drehzahlrotor|"
        "vitesse(derotation)?(du)?rotor|(velocidade?|rotacao)(del?|do)?rotor|(风轮|叶轮|主轴|轮毂|转子)转速",
        hint="rotor.*(sp|rpm)|rotation",
    ),
    "nacelle_deg": Names(
        "(nacelle|nacel|nac)(position|pos|direction|dir|angle|orientation|heading|azimuth)|ya|ndir|wnacdir|"
        "gondel(position|richtung|ausrichtung|winkel)|(position|orientation|direction|angle)(de|dela)?nacelle|"
        "(posicion|posicao|orientacion|orientacao)(de|dela|da)?(gondola|nacele)|机舱(位置|方向|方位角?|角度)",
        "yaw(position|pos|angle|direction)?|(wyaw)?(yw|yaw)ang|azimuth?(winkel)?|偏航(位置|角度?)",
        "yaw(pos|dir)|nac.*(pos|dir)|偏航位置",
    ),
    # The wind's angle to the nacelle. A bare "wind vane" may be a mast's, which gives the compass direction.
    "vane_deg": Names(
        "vane(position|pos|angle)(12)?|va|(amb|ambient)?(relative|rel)winddir(ection)?|"
        "(amb|ambient)?winddir(ection)?(relative|rel)|wmethorwddirrel|yaw(error|err|misalignment|deviation)|"
        "relativewindrichtung|windrichtungrelativ|相对风向|对风角度?|偏航(误差|偏差)",
        "vane(position|pos|angle)?1|va1",
        "vane|girouette|veleta|windfahne",
    ),
}
# The last resort for a time: a log has these too.
PERIOD_START = "(time(stamp)?|period|interval)start(utc)?|start(time)?(utc)?"

# The columns of long tables and of status logs.
ROLES = {
    "tag": "(tag|signal|variable|parameter|channel|point|metric|measurement|sensor)(name|id)?|"
    "messgrosse|kanal|grandeur|senal|sinal|variavel|测点(名称)?|变量名?",
    "value": "(avg|average|mean)(value)?|value(avg|average|mean)?|val|reading|(mess)?wert|valeur|valor|数?值",
    "unit": "units?|uom|einheit|unite|unidade?|单位",
    "quality": "quality|qualitat|qualite|calidad|qualidade|质量",
    "start": "(time(stamp)?|date(time)?|event)?(start|begin|from|on)(time|date(time)?)?(utc|gmt|local)?|"
    "beginn|von|startzeit|(date|heure)?(de)?debut|(fecha|data|hora)?(de)?inicio|(开始|发生)时间",
    "end": "(time(stamp)?|date(time)?|event)?(end|stop|to|off)(time|date(time)?)?(utc|gmt|local)?|"
    "ende|bis|endzeit|(date|heure|fecha|data|hora)?(de)?fi[nm]|(结束|恢复)时间",
    "kind": "status|state|(event)?(type|kind)|severity|zustand|etat|statut|estado|状态",
    "code": "(status|event|alarm|error|fehler)?code|codigo|(故障|状态)?代?码",
    "message": "message|description|text|event|reason|meldung|beschreibung|mensaje|mensagem|descripcion|descricao|"
    "(故障|状态)?描述",
    "category": "(iec)?category|kategorie|categori[ea]|类别",
}

# Words before or after a signal's name that leave it the same signal. A name with the first kind wins.
MEAN = "average|avg|ave|ava|mean|mittelwert|mittel|mittlere|moyenne|moyen|moy|promedio|media|medio|med|ø|平均值?|均值"
PLAIN = "10min(ute)?s?|10分钟|actual|measured|value|val|pv|istwert|实际|实测|实时|瞬时"
# Words before a signal's name that say only where it comes from.
SOURCE = "wtc|wec|wtg|wea|(wind)?turbine|scada|风机|机组"
STATISTICS = f"{MEAN}|min(imum|imal|imale|ima|imo)?|max(imum|imal|imale|ima|imo)?|最[大小]值?|{_DEVIATION}"
# Names that say too little when unknown words stand beside them: "Power" in "Fan - Power".
VAGUE = (
    "power|pwr|p|leistung|puissance|potencia|功率|wind|vent|viento|vento|temp|temperatur[ea]?|温度|pressure|druck|"
    "pression|presion|pressao|direction|density|dichte|status|state|zustand|etat|estado|状态|wa|ot|ba|rs|ti|rh"
)
# Words that make a column another quantity than the signal whose name it contains.
OTHER_QUANTITY = (
    "total|sum|expected|potential|possible|psble|available|theoretical|theoretische?|theorique|teorica|mogliche|"
    "verfugbare|disponible|disponivel|posible|forecast|predicted|estimated|est|reactive|reactiva|reativa|apparent|"
    "aparente|apparente|rated|nominal|setpoint|reference|ref|factor|curve|loss|lost|relative|rel|relativa|vane|error|"
    "adjusted|corrected|gust|理论|可用|可发|预测|无功|视在|额定|设定值?|给定|相对|因数"
)
COMPONENT = (
    "gear(box)?|oil|bear(ing)?|hydraulic|hyd|brake|converter|inverter|transformer|stator|winding|cabinet|cooling|"
    "cpu|motor|fan|battery|getriebe|lager|huile|aceite|oleo|齿轮箱|轴承|液压|油"
)
# Places where the air is not the outdoor air.
INDOORS = "nacelle|nac|hub|tower|generator|gen|rotor|gondel|gondola|nacele|机舱|舱内|轮毂|发电机"
# Groups of signals, whose name may stand before a signal's with no punctuation.
HEADING = "nacelle|grid|meteo|ambient|weather|environment|(met)?mast|gondel|机舱|测风塔"
WHOLE_FARM = "farm|park|parc|parque|site|plant|全场"

# Units that no signal takes, so that "Power (kVA)" is not read as power.
OTHER_UNITS = r"[km]?(wh|var?h?)|p\.?u\.?|hp|rpm|bft"
TRADITIONAL = "風機組時間電發轉葉輪環溫氣壓濕溼槳編號稱狀態對絕艙轂側網變頻輸標準強亂數據統計記錄採樣運實際測點單質開結復發碼類別論預無視額設給齒軸場鐘"  # noqa: E501
SIMPLIFIED = "风机组时间电发转叶轮环温气压湿湿桨编号称状态对绝舱毂侧网变频输标准强乱数据统计记录采样运实际测点单质开结复发码类别论预无视额设给齿轴场钟"  # noqa: E501

# A turbine's name as it is written, such as WTG01, WEA 3, A07 or 003#. These see the text itself.
TURBINE_IN_NAME = (
    r"(?<![a-z\d])(?:(?:wtg|wea|wec|wt|turbin[ea]|aero|ag|eol)[ _#-]?\d+|[a-z]{1,3}\d+)(?!\d)|\d+ ?[#号號]"
)
TURBINE_NAME = (
    r"(.*[\W_])?(wtg|wea|wec|wt|t|turbin[ea]?|aero|ag|eol)[\W_]?\d{1,4}|\d{1,3} ?[#号號](风机|風機|机组|機組)?"
)
TURBINE_LINE = "turbine|turbine name|wtg|wea|[eé]olienne|aerogenerador|aerogerador|turbina|风机|風機"
# Columns that can tell rows of one time apart for another reason.
NEVER_THE_TURBINE = (
    "^(year|month|day|hour|min(ute)?|sec(ond)?|ms|dst|fold)s?$|version|revision|quality|height|offset|type|model|"
    "status|state|error|alarm|fault|phase|blade|sensor|source"
)
