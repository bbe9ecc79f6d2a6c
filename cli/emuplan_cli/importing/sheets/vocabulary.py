"""The names that planners give their sheets, columns and rules, in English and Chinese."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from emuplan_cli.importing.text import narrow

# Only the characters of the names below.
_SIMPLIFIED = str.maketrans(
    "車發終時間離開達點號編類擔當運營鐵單數組別稱長計順規則檢維週駛續動庫屬鐘雙歷後項設參輛調總級異經訖撥銜連協幾業員聯務許條費緩衝餘臺",
    "车发终时间离开达点号编类担当运营铁单数组别称长计顺规则检维周驶续动库属钟双历后项设参辆调总级异经讫拨衔连协几业员联务许条费缓冲余台",
)


def name_key(name: str) -> str:
    """Equal for names that differ only in case, spacing, punctuation or Chinese script."""
    return re.sub(r"[\W_]+", "", narrow(name).translate(_SIMPLIFIED))


def _keys(names: Mapping[str, str]) -> dict[str, str]:
    """Turns each meaning's names, which commas separate, into a look-up by `name_key`."""
    return {
        name_key(name): meaning for meaning, more in names.items() for name in (meaning, *more.split(","))
    }


class Table(NamedTuple):
    """One kind of sheet."""

    name: str
    titles: frozenset[str]
    fields: tuple[str, ...]
    required: tuple[str, ...]
    headers: dict[str, str]

    @property
    def by_class(self) -> str:
        """The field that has a column for each class, if there is one."""
        return next((field for field in WORDS_BY_CLASS if field in self.fields), "")

    @property
    def title(self) -> str:
        return self.name.replace("hand_", "hand-").replace("_", " ").capitalize()


def _table(name: str, titles: str, required: str, **fields: str) -> Table:
    known_titles = frozenset(_keys({name: titles}))
    return Table(name, known_titles, tuple(fields), tuple(required.split()), _keys(fields))


# Such a header gives way to one of the same meaning that is not listed, or has a lower number.
VAGUENESS = {
    name_key(name): rank
    for rank, names in {
        1: "train name, origin name, from name, destination name, to name",
        2: "id, no, number, name, service, stop, 序号, 编号, 日期",
    }.items()
    for name in names.split(",")
}

_TRAIN = (
    "train number, train no, train nr, train num, train id, train code, train name, trip, trip id, headcode,"
    "service number, service id, service, id, no, number,"
    "车次, 车次号, 车次编号, 车次名称, 全车次, 列车, 列车车次, 列车号, 列车编号, 班次, 编号"
)
_ORIGIN = (
    "origin name, from name,"
    "origin station, from, from station, departure station, start station, starting station, first station,"
    "始发站, 始发, 始发车站, 起点站, 起点, 起始站, 出发站, 发站, 起站, 起程站, 首站, 始站"
)
_DESTINATION = (
    "destination name, to name,"
    "destination station, dest, to, to station, arrival station, end station, terminal station, terminus,"
    "last station, 终到站, 终到, 终到车站, 终点站, 终点, 到达站, 到站, 目的站, 目的地, 迄站, 讫站, 末站, 终站"
)
_STATION = (
    "station name, station id, stop name, stop, 车站, 站名, 车站名, 车站名称, 站点, 站点名称, 停靠站, 经停站"
)
_DISTANCE = (
    "distance, dist, travel distance, trip distance, total distance, running distance, cumulative distance,"
    "km, kms, kilometres, kilometers, mileage, miles, length,"
    "里程, 运行里程, 总里程, 全程里程, 累计里程, 走行里程, 营业里程,"
    "运行距离, 距离, 公里, 公里数, 走行公里, 哩程"
)
_EMU_TYPE = (
    "emu, unit type, vehicle type, trainset type, rolling stock, rolling stock type, stock type, stock,"
    "fleet type, model, 车型, 动车组型号, 动车组类型, 动车组车型, 动车类型,"
    "车辆类型, 车辆型号, 车底类型, 车底型号, 型号"
)
_COMPANY = (
    "operator, railway, bureau, railway bureau, railway company, operating company, agency,"
    "担当局, 担当, 担当单位, 担当企业, 担当路局, 路局, 铁路局, 配属局,"
    "所属局, 所属路局, 配属, 公司, 运营公司"
)
_MINUTES = (
    "time, duration, running time, run time, travel time, 分钟, 时间, 时分,运行时间, 运行时分, 走行时间, 历时"
)
_TURNAROUND = (
    "turnaround, turnaround time, turn time, 折返时间, 最小折返时间, 接续时间, 最小接续时间, 立折时间"
)
_COUPLING = "coupling time, coupling min, split and join time, 解编时间, 重联时间, 摘挂时间"
_BUFFER = "buffer, buffer time, buffer min, turn buffer, 缓冲时间, 缓冲时间分钟, 折返缓冲时间, 冗余时间"
_MAX_PLATFORM = (
    "max platform, max platform time, max platform min, max platform wait, platform limit, longest wait,"
    "最长站停时间, 最长停站时间, 最长站台停留时间"
)
_DAYS = (
    "running days, days of operation, operating days, days of week, weekdays, runs on, days run,"
    "开行日, 开行日期, 开行规律, 开行周期, 运行日, 运行日期, 行驶日, 班期, 星期"
)
_BLOCK = "block id, diagram, circulation, working, 交路, 交路号, 交路编号, 交路名称, 车底交路"
_MAX_UNITS = "maximum units, most units, units max, 最大组数, 最多组数"
_MAX_DISTANCE = "max distance, distance limit, 检修里程, 检修里程周期, 最大里程, 里程上限"
_MAX_HOURS = "time limit hours, 检修时间周期, 最大小时数"
_MAINTENANCE = "maintenance time, 检修时间, 检修时长, 检修时间分钟"
# A header has one of these words before or after the name of a class.
WORDS_BY_CLASS = {
    "seats": "seats, seating, seating capacity, 定员, 定員, 座位数, 座位, 席位",
    "demand": "demand, passengers, passenger demand, pax, ridership, 客流, 客流量, 需求, 旅客人数",
}
_CONNECTION = {
    "from_train": "from, train, first train, arriving train, 前序车次, 前车, 前车次, 到达车次, 车次",
    "to_train": "to, next, next train, departing train, 后续车次, 后序车次, 后车, 后车次, 接续车次, 出发车次",
}

TIMETABLE = _table(
    "timetable",
    "trains, 时刻表, 列车时刻表",
    "",
    train=_TRAIN,
    origin=_ORIGIN,
    destination=_DESTINATION,
    departure="departure time, depart, departs, depart time, dep, dep time, start time,"
    "发车时间, 发车时刻, 出发时间, 出发时刻, 始发时间, 始发时刻, 开车时间, 开车时刻,"
    "离开时间, 离站时间, 发时, 开点, 发点",
    arrival="arrival time, arrive, arrives, arrive time, arr, arr time, end time,"
    "到达时间, 到达时刻, 到站时间, 到站时刻, 终到时间, 终到时刻, 抵达时间, 到时, 到点",
    distance_km=_DISTANCE,
    emu_type=_EMU_TYPE,
    company=_COMPANY,
    days=_DAYS,
    block=_BLOCK,
    shown_number="shown as, display number, public number, 显示车次",
    station=_STATION,
    station_code="station id, station abbreviation, stn code, crs, 电报码, 车站代码, 车站编码, 站码",
    origin_code="origin id, from code, origin station code, from station code, 始发站代码, 始发站电报码",
    destination_code="destination id, to code, destination station code, to station code,"
    "终到站代码, 终到站电报码",
    sequence="stop sequence, seq, order, stop order, stop number, stop no, station no,站序, 站次, 顺序, 序号",
    day="day number, day offset, arrival day, date, 日期, 天数, 第几天, 到达日, 到达日期, 运行天数",
    emu_types="unit types, admitted types, allowed types, permitted types, 可用车型, 允许车型",
    units="number of units, exact units, 组数, 车组数",
    min_units="minimum units, least units, fewest units, units min, 最小组数, 最少组数",
    max_units=_MAX_UNITS,
    max_length_m="max length, maximum length, max train length, length limit, platform length,"
    "最大长度, 限长, 站台长度",
    demand="客流",
)
DEPOTS = _table(
    "depots",
    "depot, 动车所, 动车段, 动车运用所, 车辆段, 检修基地",
    "depot station",
    depot="depot id, depot name, id, name,"
    "动车所, 动车所名称, 动车段, 动车运用所, 运用所, 车辆段, 检修基地, 基地",
    station=_STATION + ", access station, 衔接站, 衔接车站, 连接车站",
    minutes=_MINUTES + ", access minutes, access time, 出入库时间, 出入段时间",
    distance_km=_DISTANCE + ", access distance, 出入库里程",
    emu_types=_EMU_TYPE + ", emu type, types, unit types, 检修车型, 可检修车型",
    companies=_COMPANY + ", company, operators",
    maintenance_capacity="tasks a day, tasks per day, inspection capacity, 检修能力, 一级修能力, 维修能力",
    stabling_capacity="stabling places, storage capacity, parking capacity, 存车能力, 存放能力, 停放能力",
    daytime_maintenance="daytime, 日间检修, 白天检修",
)
STATIONS = _table(
    "stations",
    "station, 车站",
    "station",
    station=_STATION + ", id, name",
    turnaround_minutes=_TURNAROUND,
    aliases="alias, also known as, other names, platforms, 别名",
    coupling_minutes=_COUPLING,
    no_coupling="coupling forbidden, coupling banned, 禁止解编, 禁止重联, 禁止摘挂",
    buffer_minutes=_BUFFER,
    max_platform_minutes=_MAX_PLATFORM,
)
EMPTY_RUNS = _table(
    "empty_runs",
    "empty run, deadheads, 空驶, 空车走行, 空车调拨, 回送",
    "origin destination minutes distance_km",
    origin=_ORIGIN,
    destination=_DESTINATION,
    minutes=_MINUTES,
    distance_km=_DISTANCE,
    both_ways="both directions, two way, 双向",
)
RULES = _table(
    "rules",
    "rule, parameters, settings, 规则, 参数",
    "rule value",
    rule="name, parameter, setting, key, 规则, 参数, 名称, 项目",
    value="值, 数值, 取值, 设定值",
)
REQUIRED = _table(
    "required_connections",
    "required, fixed connections, 固定接续, 指定接续",
    "from_train to_train",
    **_CONNECTION,
)
FORBIDDEN = _table("forbidden_connections", "forbidden, 禁止接续", "from_train to_train", **_CONNECTION)
THROUGH = _table(
    "through_connections",
    "through, through trains, 贯通, 贯通接续, 直通接续",
    "from_train to_train",
    **_CONNECTION,
)
FLEET_LIMITS = _table(
    "fleet_limits",
    "fleets, fleet, 车组数量, 配属数量, 动车组数量",
    "units",
    emu_type=_EMU_TYPE + ", type",
    company=_COMPANY,
    units="limit, size, fleet size, number of units, nemu, 数量, 组数, 车组数, 动车组数量, 配属数量",
)
# It is no part of a problem, and is read only where a flag asks for it.
BLOCKS = _table(
    "blocks",
    "block, diagrams, 交路, 交路表",
    "block train",
    block=_BLOCK,
    train=_TRAIN + ", trains",
    days=_DAYS,
)
UNIT_TYPES = _table(
    "unit_types",
    "emu types, 车型表, 车型参数",
    "emu_type",
    emu_type=_EMU_TYPE + ", type, id, name",
    seats="定员",
    length_m="length, unit length, 长度, 车长, 全长",
    cost="unit cost, 成本, 费用",
    family="coupling family, coupling group, 系列, 重联系列",
    max_units=_MAX_UNITS,
    max_distance_km=_MAX_DISTANCE,
    max_hours=_MAX_HOURS,
    maintenance_minutes=_MAINTENANCE,
    needs="requires, only where, 运用条件",
)
_UNIT = (
    "unit id, unit number, unit no, vehicle, vehicle id, vehicle number, trainset, set, set number,"
    "车组, 车组号, 动车组, 动车组号, 车组编号, 车底, 车底号, 车号"
)
_DEPOT = (
    "depot id, depot name, workshop, location,"
    "动车所, 动车所名称, 动车段, 动车运用所, 运用所, 车辆段, 检修基地"
)
_STAY = {
    "start": "start time, from, from time, begin, begins, starts, 开始, 开始时间, 开始时刻, 入库时间",
    "start_date": "date, day, from date, 日期, 开始日期",
    "end": "end time, to, to time, until, finish, ends, 结束, 结束时间, 结束时刻, 出库时间",
    "end_date": "to date, until date, 结束日期",
}
UNITS = _table(
    "units",
    "unit, vehicles, trainsets, 车组, 动车组, 车组状态",
    "unit",
    unit=_UNIT + ", id, name, number, 编号",
    emu_type=_EMU_TYPE + ", type",
    company=_COMPANY,
    depot=_DEPOT + ", current depot, 所在动车所, 停放地点",
    station=_STATION + ", current station, 所在车站",
    available="available from, available at, available time, from, since, time, 可用时间, 可用时刻, 时间",
    date="available date, 可用日期, 日期",
    km_since_maintenance="km, km run, distance, distance since maintenance, miles since maintenance,"
    "km since last maintenance, km since service, km since exam, 修后里程, 检修后里程, 已走行里程, 走行里程",
    hours_since_maintenance="hours, time since maintenance, days since maintenance,"
    "hours since last maintenance, hours since service, hours since exam, 修后小时数, 修后时间, 检修后时间",
    home_depot="home, 配属动车所, 配属所, 所属动车所",
    just_maintained="刚检修, 刚完成检修",
    just_pulled_in="刚入库, 刚入所",
    last_train="arrived with, arriving train, 到达车次, 前序车次",
)
SLOTS = _table(
    "slots",
    "slot, maintenance slots, 检修时段, 检修窗口",
    "depot start end",
    depot=_DEPOT,
    **_STAY,
    units="capacity, places, number of units, 组数, 数量, 检修能力",
)
BOOKINGS = _table(
    "bookings",
    "booking, workshop visits, 检修预约, 扣修, 扣修计划",
    "unit depot start end",
    unit=_UNIT,
    depot=_DEPOT,
    **_STAY,
    maintains="maintenance, resets counters, restarts counters, 里程清零, 清零",
)
HAND_OVERS = _table(
    "hand_overs",
    "hand over, 交接, 期末交接",
    "depot",
    depot=_DEPOT,
    time="by, due, ready by, deadline, 时间, 交接时间",
    date="due date, 日期, 交接日期",
    emu_type=_EMU_TYPE + ", type",
    company=_COMPANY,
    km_left="distance left, miles left, remaining km, km remaining, 剩余里程",
    hours_left="time left, days left, remaining hours, hours remaining, 剩余小时数, 剩余时间",
)
DATED_TABLES = (UNITS, SLOTS, BOOKINGS, HAND_OVERS)
SIDE_TABLES = (
    *(DEPOTS, STATIONS, EMPTY_RUNS, RULES, REQUIRED, FORBIDDEN, THROUGH, FLEET_LIMITS, UNIT_TYPES),
    *DATED_TABLES,
)
TABLES = (TIMETABLE, *SIDE_TABLES)

RULE_NAMES = _keys(
    {
        "turnaround_minutes": _TURNAROUND + ", turnaround min, 折返时间分钟, 接续时间分钟",
        "max_distance_km": _MAX_DISTANCE,
        "max_hours": _MAX_HOURS,
        "maintenance_minutes": _MAINTENANCE,
        "maintenance_mode": "mode, 检修模式, 检修方式",
        "night": "night time, 夜间时刻",
        "max_night_turn_minutes": "max night turn, 夜间最长折返时间",
        "max_empty_run_minutes": "max empty run, 最长空驶时间",
        "period_days": "period, 周期, 周期天数",
        "max_units": _MAX_UNITS,
        "coupling_minutes": _COUPLING,
        "buffer_minutes": _BUFFER,
        "max_platform_minutes": _MAX_PLATFORM,
    }
)
# The table of rules also gives these fields of the horizon.
HORIZON_NAMES = _keys(
    {
        "first_date": "horizon first date, start date, 开始日期, 起始日期",
        "days": "horizon days, horizon, 计划天数, 天数",
        "start": "horizon start, 开始时刻, 开始时间",
    }
)
MODES = _keys(
    {
        "MAINTENANCE_MODE_HOME_DEPOT": "home, home depot, 本所, 本所检修, 属地, 属地检修",
        "MAINTENANCE_MODE_COLLABORATIVE": "collaborative, 协同, 协同检修, 异地, 异地检修",
        "MAINTENANCE_MODE_NONE": "none, no maintenance, 无, 不检修, 无检修",
    }
)
# In a sheet with a row a train, these may say on which days it runs. The cells decide.
WEEKDAY_HEADERS = frozenset(_keys({"weekday": "day of week, day of the week, dow, day name, 星期几, 周几"}))
DAY_HEADERS = WEEKDAY_HEADERS | frozenset(
    _keys(
        {
            "day": "day number, day type, service day, operating day, running day, traffic day, 日期",
            "date": "dates, service date, operating date, running date, run date, departure date,"
            "travel date, 发车日期, 出发日期, 始发日期, 乘车日期",
            # The names of days in these languages are not read, so only the header can raise the doubt.
            "wochentag": "verkehrstag, verkehrstage, tag, tage, datum, jour, jours, jours de circulation,"
            "dag, dage, dagen, ugedag, weekdag, dato, día, días, fecha, giorno, giorni, 曜日, 運転日",
        }
    )
)
CLASS_NAMES = _keys(
    {
        "first": "1st, 1, 一等, 一等座",
        "second": "2nd, 2, 二等, 二等座",
        "business": "商务, 商务座",
        "standard": "std",
        "economy": "eco",
    }
)
ANSWERS = _keys({"yes": "y, true, 1, x, 是, 可", "no": "n, false, 0, 否"})
REMARKS = frozenset(_keys({"remark": "remarks, note, notes, comment, comments, 备注, 说明"}))
TOTALS = frozenset(_keys({"total": "totals, sum, grand total, 合计, 总计"}))

KM_PER_HEADER_UNIT = {
    name_key(name): km
    for names, km in {
        "km, kms, kilometres, kilometers, 公里, 千米": 1.0,
        "m, metres, meters, 米, 公尺": 0.001,
        "mi, mile, miles, 英里": 1.609344,
        "ft, feet": 0.0003048,
    }.items()
    for name in names.split(",")
}
METRES_PER_HEADER_UNIT = {name: 1000 * km for name, km in KM_PER_HEADER_UNIT.items()}
HOURS_PER_HEADER_UNIT = {
    name_key(name): hours
    for names, hours in {
        "h, hr, hrs, hours, 小时": 1.0,
        "d, days, 天": 24.0,
        "min, minutes, 分钟": 1 / 60,
    }.items()
    for name in names.split(",")
}
MINUTES_PER_HEADER_UNIT = {
    name_key(name): minutes
    for names, minutes in {
        "min, mins, minutes, 分, 分钟": 1.0,
        "h, hr, hrs, hours, 小时": 60.0,
        "s, sec, secs, seconds, 秒": 1 / 60,
    }.items()
    for name in names.split(",")
}
