"""What instruments and people call the columns of a flow curve, the preferred name first."""

import re


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(","))


RATE = _names(
    """shear rate, rate of shear, shear strain rate, strain rate, gamma dot, gammadot, gdot,
    Scherrate, Schergeschwindigkeit, Schergefälle, Schergefaelle, Geschwindigkeitsgefälle,
    taux de cisaillement, vitesse de cisaillement, gradient de cisaillement, gradient de vitesse,
    velocidad de cizalla, velocidad de corte, taxa de cisalhamento, скорость сдвига,
    剪切速率, 剪切率, 剪切速度, 切变速率, せん断速度, セン断速度, 剪断速度, ずり速度, ひずみ速度,
    전단속도,
    gamma point, gamma punkt, GP, γ̇, ɣ̇, Á, gamma, rate, shear, SR, D"""
)
STRESS = _names(
    """shear stress, stress, stress (step), Schubspannung, Scherspannung, Spannung,
    contrainte de cisaillement, contrainte, esfuerzo de cizalla, esfuerzo cortante,
    tensão de cisalhamento, напряжение сдвига, 剪切应力, 剪切應力, 剪应力, せん断応力, 剪断応力,
    セン断応力, ずり応力, 切应力, 应力, 應力, 応力, 전단응력, tau, τ, sigma, σ, SS"""
)
VISCOSITY = _names(
    """viscosity, shear viscosity, apparent viscosity, dynamic viscosity, Viskosität, Viskositaet,
    Scherviskosität, dynamische Viskosität, scheinbare Viskosität, viscosité, viscosité apparente,
    viscosité dynamique, viscosité de cisaillement, viscosidad, viscosidade, вязкость,
    粘度, 黏度, 表观粘度, 表观黏度, せん断粘度, 점도, visc, eta, η, mu, μ"""
)
TEMPERATURE = _names(
    """temperature, sample temperature, Temperatur, Probentemperatur, temperatura, температура,
    температура образца, 温度, 溫度, 온도, temp, sample temp, T"""
)
# A step's own clock comes first: it restarts with each step.
TIME = _names(
    """t_seg, step time, interval time, time (action), Abschnittszeit, intervalle temps, time,
    elapsed time, test time, Zeit, temps, время, 时间, 時間, t"""
)
SPEED = _names(
    """speed, spindle speed, rotational speed, rotation speed, angular velocity, Drehzahl,
    vitesse de rotation, vitesse, 转速, 轉速, 回転数, 回転速度, velocity, rpm, N, n, omega, Ω"""
)
TORQUE = _names("torque, spindle torque, Drehmoment, Moment, couple, 扭矩, 转矩, トルク, M")
# A column whose text says which step or sample a row belongs to.
STEP = _names(
    """action name, nom de l'action, Aktionsname, step name, test state, step, segment, interval,
    Abschnitt, cycle no"""
)
# Headings, as `headings.key` spells them.
_NUMBERED = r"( ?(no|nr|n|number|num|index|id|name|type|号))?"
STEP_INDEX = re.compile(
    r"(test |meas )?(step|seg|segment|interval(le?)?|stage|phase|block|section|action|cycle"
    rf"|test|run|schritt|abschnitt|etape|etapa|paso|шаг|этап|步骤|区间|段|区間){_NUMBERED}"
)
POINT_COUNTER = re.compile(rf"(meas )?(points?|pts?|messpunkte?|messpkt|punkt|no|nr){_NUMBERED}")
SAMPLE = _names("sample, sample name, fluid, Probe, échantillon, 样品, 試料")
# Columns of text that say nothing of which liquid a row is.
REMARK = re.compile(
    r"stat(us|e|ut)|flag|valid|exclu|reason|comment|note|remark|bemerk|direction|sweep|ramp|mode"
    r"|date|time|zeit|unit|operator|user|spindle|model|range|observ|状态|状態|статус"
)
# Details above a table, as `headings.key` spells them.
TEST_NAME = _names("test, versuch, essai, prueba, тест, 测试, テスト, name")
RESULT_NAME = _names("result, ergebnis, resultat, resultado, результат, 结果, 結果")
STOCK_TITLE = re.compile("^Data Series Information|^Datenreihen|: ?")

OSCILLATION_COLUMN = re.compile(
    r"""^g ?['"′″]|storage mod|loss mod|elastic component|speichermodul|verlustmodul"""
    r"|module (de conservation|de perte|de stockage|élastique)|composante élastique"
    r"|complex|komplex|(eta|η) ?\*"
    r"|储能模量|损耗模量|貯蔵弾性率|損失弾性率|модуль (накопления|потерь)",
    re.IGNORECASE,
)
FLOW_TEST = re.compile(r"flow|flie(ß|ss)|écoulement|vis[ck]o|shear|scher|cisaill", re.IGNORECASE)
OTHER_TEST = re.compile(
    r"oscill|oszill|frequen|fréquen|amplitude|creep|kriech|fluage|relaxation"
    r"|pre-?shear|vorscher|pr[ée]-?cisaill|conditioning",
    re.IGNORECASE,
)
_NO_SWEEP = re.compile(
    r"\b(hold|rest|recovery|start.?up|growth|equilibrat\w*|step (rate|stress|strain)|halte\w*"
    r"|palier|repos|(time|temperature) (sweep|ramp))\b",
    re.IGNORECASE,
)
_CALIBRATION = re.compile(
    r"\bcalibration|\bcal\b\.? (check|oil|data)|kalibrier|étalon|calibraci[oó]n|калибров"
    r"|\b(standard|reference) oil|\b(viscosity|with) standard|(normal|eich)öl"
    r"|校准|校準|校正|标定|[标標][准準][油液]",
    re.IGNORECASE,
)


def is_no_sweep(step_name: str) -> bool:
    """True of "Peak hold", and not of "Sweep after rest"."""
    rest, found = _NO_SWEEP.subn("", step_name)
    return bool(found) and not re.search("sweep|ramp|curve|kurve|courbe", rest, re.IGNORECASE)


def is_calibration(title: str) -> bool:
    """A sentence may mention a calibration without heading one."""
    is_mention = len(title.split()) > 5 or re.search(r"\b(after|since|nach|après)\b", title, re.I)
    return bool(_CALIBRATION.search(title)) and not is_mention
