"""Units of time, and the words for them."""

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3_600, "days": 86_400, "weeks": 604_800}

_WORDS = {
    "seconds": "s sec secs second seconds sek sekunden sekundy seg segundos secondes secondi 秒",
    "minutes": "min mins minute minutes minuten minuty minut minutos minuti мин 分 分钟",
    "hours": "h hr hrs hour hours std stunde stunden godz godzina godzine godziny hod hora horas "
    "heure heures ora ore uur uren ч час часы 小时",
    "days": "d day days tag tage dzien dni dia dias jour jours giorno giorni dagen дни 天",
    "weeks": "wk wks week weeks woche wochen tygodnie semana semanas semaine semaines settimane",
}
_UNITS = {word: unit for unit, words in _WORDS.items() for word in words.split()}


def time_unit_named(word: str) -> str | None:
    return _UNITS.get(word.lower().rstrip("."))
