import pytest

from tests.solver.files.texts import read, refusal, table


@pytest.mark.parametrize(
    "text",
    [
        "job,Cut,Cut max compression,Cut unit cost,Sew / A,10,2,3,4",
        "jobId,cutDuration,cutMaxCompression,cutUnitCost,sewDuration / A,10,2,3,4",
        "Job,Time on Cut,Time on Sew,Max reduction of Cut,Cost per unit Cut / A,10,4,2,3",
        "Job,Machine 1,Machine 2,m1_limit,M1 rate / A,10,4,2,3",
        "Job,Time on Machine 1,Machine 1 limit,Machine 1 rate,Time on Machine 2 / A,10,2,3,4",
        "Job,Cutting,Cut limit,Cut cost,Sewing / A,10,2,3,4",
        "Job,Cut,Cut min,Cut $/unit,Sew / A,10,8,3,4",
        "Job,Cut_min,Cut min duration,Cut cost per min,Sew_min / A,10,8,3,4",
        "Job,Cut,Cut max compression (%),Cut unit cost,Sew / A,10,20,3,4",
        "Job,Cut,Cut max compression,Cut unit cost,Sew / A,10,20%,3 €,4",
        "Job,Cut,max compression,unit cost,Sew / A,10,2,3,4",
        "Job,Cut time,Cut crash time,Cut normal cost,Cut crash cost,Sew time / A,10,8,50,56,4",
        "Job,Cut normal time,Cut crash time,Cut crash cost per day,Sew / A,10,8,3,4",
        "Auftrag;Sägen (Std.);Sägen max. Verkürzung;Sägen Kosten je Stunde;Fräsen / A;10;2;3;4",
        "Tâche;Durée coupe;Réduction max coupe;Coût unitaire coupe;Durée couture / A;10;2;3;4",
        "Job,Cut,Cut overtime limit,Cut overtime rate,Sew / A,10,2,3,4",
        "Job,Saw,Saw max cut,Saw cost per hour saved,Sew / A,10,2,3,4",
        "Job,Cut (standard),Cut (rush),Cut extra cost per day,Sew / A,10,8,3,4",
        "Job,Cut (h),Cut minimum (h),Cut cost per hour,Sew (h) / ,h,h,$,h / A,10,8,3,4",
        "Job,Cut \uff08h\uff09,Cut limit,Cut unit cost,Sew / A,10,2,3,4",
        "j,b_j,c_j,u_j,a_j / A,4,3,2,10",
        ",Cut,,,Sew / Job,Duration,Max compression,Unit cost,Duration / A,10,2,3,4",
        "Job,Cut,,,Sew / ,Duration,Minimum,Unit cost, / A,10,8,3,4",
        "Job,Duration,,Max compression,Unit cost / ,Cut,Sew,Cut,Cut / A,10,4,2,3",
        "job,A / Cut,10 / Cut max compression,2 / Cut unit cost,3 / Sew,4",
        "j,A / a,10 / u,2 / b,4 / c,3",
    ],
)
def test_spellings_of_limits_and_costs(text):
    shop, _ = read(table(text))
    assert shop.job_ids == ("A",)
    assert shop.durations.tolist() == [[10, 4]]
    assert shop.max_compressions.tolist() == [[2, 0]]
    assert shop.unit_costs.tolist() == [[3, 0]]


def test_a_minimum_is_subtracted_as_on_paper():
    assert read(table("job,Cut,Cut minimum / A,19.5,19.4"))[0].max_compressions[0, 0] == 0.1


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("job,Cut,Cut minimum / A,5,6", "must not exceed the duration (5)"),
        ("job,Cut,Cut limit,Cut minimum / A,5,1,3", "the duration less the max compression"),
        ("job,Cut,Cut limit,Cut unit cost / A,5,1, / B,5,1,2", "since the operation can be"),
        ("job,Cut,Cut limit (%) / A,5,0.2", "could be a fraction"),
        ("job,Cut,Cut crash time,Cut crash cost / A,5,4,9", "needs a 'normal cost'"),
        ("job,Time,Crash time,Normal cost,Crash cost / A,5,4,9,8", "below the normal cost"),
        ("job,Cut,Sew,max compression / A,5,4,1", "does not say which machine"),
        ("job,Cut,Sew,Glue limit / A,5,4,1", "does not say which machine"),
        ("job,Mixing,Compression,Coating / A,5,4,1", "--machines"),
        ("job,Machine 1,Time 1 / A,2,4 / B,1,2", "something else about Machine 1"),
        ("1,1,5 / 1,2,3 / 2,1,4 / 2,2,1", "seems to have an operation in each row"),
        ("job,Cut,Cut / A,5,4 / B,1,2", "second duration"),
        ("job,Cut,Sew / A,5,4 / ,1,1 / C,2,2", "row 3, column 1 (job): must name the job"),
    ],
)
def test_refusals(text, said):
    assert said in refusal(table(text))


def test_chosen_machines_keep_their_limits_and_take_the_order_given():
    text = table("job,Mix,Mix limit,Compression,Coat,Coat limit / A,5,1,4,3,2")
    shop, notes = read(text, machines=["compression", "2"])
    assert shop.machine_names == ("Compression", "Mix")
    assert (shop.durations.tolist(), shop.max_compressions.tolist()) == ([[4, 5]], [[0, 1]])
    assert "ignored: Coat, Coat limit" in notes


@pytest.mark.parametrize(
    ("text", "options", "ids"),
    [
        ("No.,Customer,Product,Cut / 1,Ash,X,5 / 2,Elm,Y,4", {}, ("X", "Y")),
        ("Order,Item,Cut / 71,X,5 / 71,Y,4", {}, ("X", "Y")),
        ("Order,Item,Cut / 71,X,5 / 72,Y,4", {"job_column": "item"}, ("X", "Y")),
        ("Order,Cut / 71,5 / 71,4", {"job_column": "none"}, ("J1", "J2")),
        ("Rif,Cut / 007,5 / 012,4", {}, ("007", "012")),
        ("job,Cut / 1.0,5 / 1e3,4", {}, ("1.0", "1e3")),
        ("job,Cut / NA,5 / x,4", {}, ("NA", "x")),
    ],
)
def test_job_ids(text, options, ids):
    shop, _ = read(table(text), **options)
    assert (shop.job_ids, shop.machine_names) == (ids, ("Cut",))
