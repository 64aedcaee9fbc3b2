"""The words that headings are made of, in lower case and without accents.

English comes first in each set; then German, Polish and Czech, the Romance languages and others.
"""

# ruff: noqa: RUF001

import unicodedata

_UNACCENTED = str.maketrans({"ł": "l", "ø": "o", "ı": "i"})


def plain(word: str) -> str:
    """The word as the sets below spell it."""
    letters = unicodedata.normalize("NFKD", word.casefold().translate(_UNACCENTED))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _words(text: str) -> frozenset[str]:
    return frozenset(plain(text).split())


# What names a job, from the surest kind of word to the least sure.
JOB = _words("""
    job jobs j jobid jobname jobno jobnr task tasks auftrag aufträge zadanie zadania
    zlecenie zlecenia zakázka trabajo tarea tâche travail lavoro commessa tarefa работа
    工件 作业
""")
ARTICLE = _words("""
    order orders orderid work wo po id sku item product part lot batch article project
    activity auftragsnummer auftragsnr artikel produkt teil zamówienie zamówienia wyrób
    pedido orden producto commande ordre produit ordine prodotto ordem produto заказ 订单
""")
NAME = _words("""
    name title label description code ref reference bezeichnung nazwa název nombre nom
    nome naam название наименование 名称
""")
COUNTER = _words("""
    no nr n num number index idx row line pos position serial sno sl sr lp nummer lfd
    numer número numéro unnamed номер 序号
""")

MACHINE = _words("""
    machine machines m mc mach station workstation workcenter workcentre center centre
    resource maschine arbeitsplatz maszyna maszynie stanowisko stroj máquina macchina
    poste mesin makine станок машина 机器
""")
STEP = _words("""
    step stage operation op process sequence seq schritt vorgang arbeitsgang etap
    operacja etapa operación étape fase operazione операция 工序
""")

TIME = _words("""
    time times duration durations dur ptime pt zeit dauer bearbeitungszeit normaldauer
    normalzeit czas doba tiempo duración temps durée tempo durata duração tijd duur
    waktu süre время длительность 时间 加工时间
""")
OF_TIME = _words("processing process proc run cycle work trwania obróbki proceso traitement")
NORMAL = _words("""
    normal nominal standard regular base planned normale normalny nominalny normalkosten
""")
CRASH = _words("""
    crash crashed crashing rush expedited compressed accelerated graniczny acelerado
    accéléré
""")
MAXIMUM = _words("""
    max maximum maximal allowed allowable possible maximale maks maksymalne máxima
    máximo massima
""")
MINIMUM = _words("""
    minimum minimal shortest fastest minimale mindestdauer mindestzeit minimalny mínima
    mínimo минимум
""")
COMPRESSION = _words("""
    compression maxcompression compress compressible reduction reducible shortening
    shorten speedup saving saved limit verkürzung kürzung kompression skrócenie
    skrócenia kompresja reducción compresión riduzione redução сокращение
""")
MEANS = _words("extra additional overtime outsourcing")
COST = _words("""
    cost costs price rate slope unitcost money kosten preis kostensatz normalkosten
    stückkosten koszt cena coste costo precio coût prix prezzo custo стоимость цена 成本
""")
EACH = _words("""
    unit marginal hourly daily slope rate unitcost einheit kostensatz stückkosten
    jednostkowy unitario unidad unitaire unité
""")
PER = _words("per pro je za por par")
FILLER = _words("on at of for in to by the auf für na w de del en sur di su em на")

TOTAL = _words("""
    total totals sum subtotal overall summe gesamt insgesamt gesamtsumme gesamtzeit
    gesamtdauer zwischensumme razem suma ogółem łącznie celkem totale totaux somme somma
    soma totaal totalt summa toplam jumlah итого всего сумма 合计 总计 合計 합계 σ
""")
OF_TOTAL = _words("grand sub all row column général generale") | TIME | JOB | FILLER
MEAN = _words("average avg mean mittelwert durchschnitt średnia promedio moyenne média")

NOT_A_MACHINE = _words("""
    due duedate date dates deadline day week month year quantity qty count amount pieces
    pcs units copies pages size weight kg mm cm priority prio rank ranking rating score
    status customer client notes note comment comments remark remarks profit revenue
    value margin penalty demand volume width height tardiness lateness earliness cmax dd
    edd workers operators staff sheets boxes pallets thickness makespan slack zip phone
    version seed percent termin frist fällig fälligkeit datum menge anzahl stück
    priorität kunde gewicht bemerkung kw data ilość liczba sztuk priorytet klient waga
    uwagi množství fecha plazo vencimiento cantidad prioridad cliente peso échéance
    délai quantité qté priorité poids scadenza quantità priorità prazo quantidade
    prioridade aantal срок дата количество приоритет 数量 交期 交货期 納期
""")
NOT_A_MACHINE_ENDINGS = ("nummer", "datum", "termin", "menge", "zahl", "gewicht")
DOUBTFUL = _words("""
    setup changeover start end finish completion release ready arrival delivery lead
    wait waiting idle queue flow length shift piece pc each level group type class
    category family max min rüstzeit rüsten ende beginn lieferzeit przezbrojenie dostawy
    entrega inicio fin livraison début consegna
""")
AS_TIMES = _words("start end completion release ready arrival lead wait waiting idle flow")
"""With a word for time, these name a moment or a delay, and no machine."""

PROCESSES = _words("""
    assembly bake bend bind cut drill dry grind inspection lathe mill oven pack paint
    polish press print saw sew wash weld druck drucken montage drehen fräsen bohren
    cięcie montaż corte costura montaje découpe taglio
""")
"""With words that end in -ing, the sign of which side of a table names the machines."""
