"""Any content that could change a result is either parsed or named in an error. In each text, | ends a line."""

import json
import re

import pytest

from oisl_core import InputError
from oisl_core.files.batches.cases_file import CASES_READER
from oisl_core.files.catalogue_file import CATALOGUE_READER
from oisl_core.files.jitter.jitter_file import JITTER_READER
from oisl_core.files.parameter_tables.rows_file import build_rows_reader
from oisl_core.files.sessions.session_format import encode_session, load_session
from oisl_core.files.tables.import_options import ImportOptions, parse_column_selections
from oisl_core.messages import render_message
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.studies.progress import ignore_progress
from oisl_core.views.session import Session
from tests.helpers import approx_relative
from tools.fuzz.samples import build_omm_csv

TABLES = {
    "losses": "link.losses",
    "tolerances": "link.tolerances",
    "requirements": "review.requirements",
    "modes": "rx.modes",
    "spectrum": "platform.spectrum",
    "orbits": "orbit.satellites",
    "links": "orbit.links",
}
READERS = {table_type: build_rows_reader(PARAMETERS[key]) for table_type, key in TABLES.items()}
READERS |= {"batch": CASES_READER, "jitter": JITTER_READER, "catalogue": CATALOGUE_READER}
# The plainest spelling of each table, which every variation must equal.
REFERENCES = {
    "losses": "name,loss|Window,0.4|Filter,1.2",
    "tolerances": "parameter,low,high|Power,-0.8 dB,+0.2 dB",
    "requirements": "name,requirement,range [km]|R1,margin >= 6 dB,9000",
    "modes": "name,bit_rate [Gbit/s],sensitivity [dBm]|fast,2.5,-42|slow,0.5,-48",
    "spectrum": "frequency [Hz],psd [urad^2/Hz]|1,10|2000,0.5",
    "orbits": "name,perigee [km],apogee [km],inclination [deg]|A,550,600,53",
    "links": "from,to|1,2|2,3",
    "batch": "link.range [km],tx.power [W],partner.tx.power [W]|3000,2,0.5",
    "jitter": "x [urad],y [urad]" + "|1,-2|-3,4" * 6,
}


def read_table(table_type, text, encoding="utf-8", **options):
    reader, options = READERS[table_type], ImportOptions(**options)
    source = reader.load_source(text.replace("|", "\n").encode(encoding), "table.csv", options)
    return reader.parse(source, options, ignore_progress)


def extract_values(table_type, content):
    if table_type == "batch":
        assert not any(content.errors), content.errors
        return {key: values.tolist() for key, values in content.numbers.items()}
    if table_type == "jitter":
        return {"angles": content.angles_rad.ravel().tolist()}
    if table_type == "tolerances":
        return {
            (row.name, row.scale): [row.low, row.high]
            for row in PARAMETERS[TABLES[table_type]].parse_tolerances(content)
        }
    return {(index, key): value for index, row in enumerate(content) for key, value in row.items()}


def assert_matches_reference(table_type, content, reference=None):
    actual, expected = (
        extract_values(table_type, content),
        extract_values(table_type, read_table(table_type, reference or REFERENCES[table_type])),
    )
    assert actual.keys() == expected.keys()
    for key, value in expected.items():
        assert actual[key] == (value if isinstance(value, str) else approx_relative(value, 1e-12)), key


@pytest.mark.parametrize(
    ("table_type", "text"),
    [
        ("losses", "Item,Loss,Unit|Window,0.4,dB|Filter,1.2,[dB]"),
        (
            "losses",
            "Component,insertionLossDb,Vendor,Mass [kg],Loss type|Window,0.4,Acme,1,bulk|Filter,1.2,Acme,2,coat",
        ),
        ("losses", "Name,Loss in dB,Notes|Window,0.4,3 dB at worst|Filter,1.2,|TotalLoss,1.6,"),
        ("losses", "Name,Loss / dB|Window,0.4|Filter,1.2|Gesamtdämpfung,1.6"),
        ("losses", "Name,Loss_dB|Window,0.4|Filter,1.2|TOTAL_EOL,1.6"),
        ("losses", "Name,Loss|Window,0.4|Filter,1.2|Sub-total,1.6|Grand total (EOL),1.6"),
        ("losses", "Name,Loss|Window,0.4|Filter,1.2|合計損失,1.6"),
        ("losses", "Section,Name,Loss|Tx,Window,0.4|Tx,Filter,1.2|Total Tx,,1.6"),
        ("losses", ",Loss budget,|Name,Loss,Notes|Window,0.4,|Filter,1.2,"),
        ("losses", "Author,J. Smith|Name,Loss|Window,0.4|Filter,1.2"),
        ("losses", "Name,Loss [dB],Mass,Unit|Window,0.4,3,kg|Filter,1.2,20,g"),
        ("tolerances", "parameter,upper_tol,lower_tol,unit|Power,0.2,0.8,dB"),
        ("tolerances", "Parameter,Tol+ [dB],Tol- [dB]|Power,0.2,0.8"),
        ("tolerances", "Parameter,Tol (+),Tol (−),Units|Power,0.2,0.8,dB"),
        ("tolerances", "parameter,lowerTolDb,upperTolDb|Power,-0.8,0.2"),
        ("tolerances", "parameter,low_dB,high_dB,source|Power,-0.8,0.2,ICD 4.2"),
        ("tolerances", ",Tolerance [dB],|Parameter,Low,High|Power,-0.8,0.2"),
        ("requirements", "Req ID,Metric,Comparison,Limit,Units,Range_km,Result|R1,margin,at least,6,dB,9000,PASS"),
        ("requirements", "ID,Requirement,Operator,Value,Unit,Distance [km]|R1,margin,>=,6,dB,9000"),
        ("requirements", "ID,Requirement,Parameter,Op,Threshold [dB],Range|R1,It shall close,margin,>=,6,9000 km"),
        ("requirements", "ID,Parameter,Min,Max,Unit,Slant range (km)|R1,margin,6,,dB,9000"),
        ("requirements", "ID,Parameter,Requirement,Range [km]|R1,margin,>= 6 dB,9000"),
        ("requirements", "ID,Kenngröße,Vergleich,Wert,Einheit,Range [km]|R1,margin,>=,6,dB,9000"),
        ("requirements", "ID,Title,Requirement,Range,Unit,Owner|R1,Long hop,margin >= 6 dB,9000,km,Ada"),
        ("requirements", "ID,Requirement,Unit,linkRangeKm,Rationale|R1,margin >= 6,dB,9000,see 4.2"),
        ("requirements", "ID;Parameter;Op;Value;Unit;Range [km]|R1;margin;>=;6,0;dB;9000"),
        ("losses", "```csv|name,loss|-,-|Window,0.4|Filter,1.2|```"),
        ("batch", "```|Range,Unit,Power [W],Partner power [W]|３０００,km,2,0.5|```"),
        ("modes", "Mode,Bit rate,Unit,Sensitivity,Unit|fast,2.5,Gbit/s,-42,dBm|slow,500,Mbit/s,-48,dBm"),
        ("modes", "name,bitRateGbps,rxSensitivity_dBm,Modulation|fast,2.5,-42,OOK|slow,0.5,-48,OOK"),
        ("modes", "name,bit_rate,sensitivity [dBm],rate_unit|fast,2.5,-42,Gbps|slow,500,-48,Mbps"),
        ("spectrum", "Frequency,Unit,PSD [urad^2/Hz],Coherence|1,Hz,10,0.9|2,kHz,0.5,0.8"),
        ("spectrum", "freqKHz,psd_urad2_per_hz,Phase [deg]|0.001,10,3|2,0.5,4"),
        ("orbits", "name,perigeeKm,apogeeKm,inclination_deg,Mass [kg]|A,550,600,53,300"),
        ("orbits", "name,perigee,apogee,Unit,inclination [deg]|A,550,600,km,53"),
        ("orbits", ",Altitude [km],,Angles|Name,Perigee,Apogee,Inclination [deg]|A,550,600,53"),
        ("links", "from,to,Distance to target [km]|1,2,900|2,3,800"),
        ("batch", "rangeKm,txPowerW,partnerTxPowerMw|3000,2,500"),
        ("batch", "LINK_RANGE_KM,tx_power_W,Power (partner) [W]|3000,2,0.5"),
        ("batch", "Range in km,Local power (W),Remote power (W),Cost [k$],Mass [kg],Run|3000,2,0.5,7,8,1"),
        ("batch", ",Local,Partner|Range [km],Power [W],Power [W]|3000,2,0.5"),
        ("batch", "Link,Transmitter,Far end|Range [km],Power [W],Power [W]|3000,2,0.5"),
        ("batch", "km,W,mW|Range,Power,Partner power|3000,2,500"),
        ("batch", "Range,Unit,Power,Unit,Partner power,Unit|3000,km,2,W,500,mW"),
        ("batch", "Range [km],Power [W],Partner power [W],Unit,margin_db|3000,2,0.5,FM1,4.6"),
        ("batch", "Partner terminal trade study|Range [km],Power [W],Partner power [W]|3000,2,0.5"),
        ("jitter", "x,y,unit" + "|1,-2,urad|-0.003,0.004,mrad" * 6),
        ("jitter", "azErrUrad,elErrUrad,Temperature" + "|1,-2,20|-3,4,21" * 6),
        ("jitter", "Error [urad],|x,y" + "|1,-2|-3,4" * 6),
        ("jitter", "Command,,Error,|x [urad],y [urad],x [urad],y [urad]" + "|9,9,1,-2|9,9,-3,4" * 6),
    ],
)
def test_variation_matches_reference(table_type, text):
    assert_matches_reference(table_type, read_table(table_type, text))


@pytest.mark.parametrize(
    ("table_type", "text", "expected_text"),
    [
        ("losses", "Name,Loss [dB],Transmission [%]|Window,0.4,90", "'Transmission [%]'"),
        ("losses", "Name,Loss [dB],Radiation|Window,0.4,0.3 dB", "'Radiation'"),
        ("losses", "Name,Loss,Qty|Mirror,0.1,4", "'Qty'"),
        ("losses", "Name,Loss,Agein|Mirror,0.1,yes", "'Agein'"),
        ("losses", "Name,Loss,EOL loss|Mirror,0.1,0.3", "'EOL loss'"),
        ("losses", "Name,Loss,Unit|Mirror,0.1,Np", "Np"),
        ("losses", "Name,Loss [dB],Unit|Mirror,15,%", "'%'"),
        ("losses", "Name,Loss,|Mirror,15,%", "%"),
        ("losses", ",Transmission|Name,Value|Mirror,0.98", "'Transmission'"),
        ("losses", "Name,Loss|Window,0.4|Filter,1.2|Total with margin,4.6", "'Total with margin'"),
        ("losses", "Name,Loss|Window,0.4|Filter,1.2|Net,1.6", "'Net'"),
        ("losses", "Name,Loss|Window,0.4|Filter,1.2|Fibre,1|Yhteensä,2.6", "'Yhteensä'"),
        ("tolerances", "Parameter,Low,High,Sigma|Power,-1 dB,+1 dB,0.2", "'Sigma'"),
        ("tolerances", "Parameter,Tolerance,Drift [dB]|Power,1 dB,0.2", "'Drift [dB]'"),
        ("tolerances", "Parameter,Tolerance,Distribution type|Power,1 dB,normal", "'Distribution type'"),
        ("tolerances", "Parameter,Tolerance|Power,1 dB|RSS,1 dB", "'RSS'"),
        ("tolerances", ",Partner,|Parameter,Low,High|Power,-1 dB,+1 dB", "'Partner'"),
        ("requirements", "Name,Requirement,Separation [km]|R1,margin >= 4 dB,9000", "'Separation [km]'"),
        ("requirements", "Name,Requirement,Condition|R1,margin >= 4 dB,at 9000 km", "'Condition'"),
        ("requirements", "Name,Requirement,Max range|R1,margin >= 4 dB,9000", "'Max range'"),
        ("requirements", "ID;Parameter;Op;Value;Unit|R1;rate;>=;1.500;Mbit/s", "1.500 is ambiguous"),
        ("requirements", "ID,Parameter,Value,Unit|R1,margin,6,dB", ">= or <="),
        ("modes", "name,bit_rate [Gbit/s],Required power [dBm]|fast,2.5,-42", "'Required power [dBm]'"),
        ("modes", "name,bit_rate [Gbit/s],FEC rate|fast,2.5,7/8", "'FEC rate'"),
        ("modes", "name,bit_rate [Gbit/s],Unit|fast,2.5,Gbit/s|slow,500,Mbit/s", "'Mbit/s'"),
        ("modes", "name,bit_rate [Gbit/s]|fast,2.5|slow,0.5|Total,3", "'Total'"),
        ("spectrum", "f [Hz],PSD [urad^2/Hz],PSD y [urad^2/Hz]|1,2,3|2,2,3", "'PSD y [urad^2/Hz]'"),
        ("orbits", "name,altitude [km],Eccentric anomaly|A,550,30", "'Eccentric anomaly'"),
        ("orbits", ",Radius,|Name,Perigee [km],Apogee [km]|A,7000,7100", "'Radius'"),
        ("orbits", "name,altitude [km]|A,550|B,600|Total,900", "'Total'"),
        ("orbits", "name,altitude [km]|A,550|B,600|Average,575", "'Average'"),
        ("links", "from,to,to 2|1,2,3", "'to 2'"),
        ("links", "from,to|1,2|2,3|Total,2", "'Total'"),
        ("batch", "Range [km],Laser output [mW]|3000,500", "'Laser output [mW]'"),
        ("batch", "Range [km],Pout_dBm|3000,27", "'Pout_dBm'"),
        ("batch", "Range [km],jitter_rad|3000,2e-6", "'jitter_rad'"),
        ("batch", "Range [km],waist_m|3000,0.02", "'waist_m'"),
        ("batch", "Range [km],Jitter|3000,2", "'Jitter'"),
        ("batch", "Range [km],Power [W],Power [W]|3000,2,0.5", "'Power [W]'"),
        ("batch", "Range [nmi],Power [W]|3000,2", "'nmi'"),
        ("batch", "Range [km],Receiver|3000,apd-ook", "'Receiver'"),
        ("batch", "Range [km],tx.powr [W]|3000,2", "tx.power"),
        ("batch", ",,Terminal B|Case,Range [km],Power [W]|a,3000,2", "'Terminal B'"),
        ("batch", ",Partner,|Range [km],Power [W],Angular jitter [urad]|3000,2,1", "'Partner'"),
        ("batch", ",Receiver|Range [km],Power [W]|3000,2", "'Receiver'"),
        ("batch", "Case,Range [km],Power [W]|,,partner|a,3000,2", "'partner'"),
        ("batch", "Range [km],Power [W]|nmi,mW|3000,2", "'nmi'"),
        ("batch", "Case,Range [km]|a,1000|Subtotal,1000|b,2000", "'Subtotal'"),
        ("jitter", "x [urad],y [urad]|mrad,mrad" + "|1,2" * 12, "'mrad'"),
        ("jitter", "x [urad],y [urad]|counts,counts" + "|1,2" * 12, "'counts'"),
        ("jitter", "x [urad],y [urad],pitch [urad],yaw [urad]" + "|1,2,3,4" * 12, "'pitch [urad]'"),
        ("jitter", "t,x [urad],y [urad]" + "|1,1,2" * 12 + "|RMS,1,2", "'RMS'"),
        ("jitter", "x [urad],y [urad],Unit" + "|1,2,mrad" * 12, "'mrad'"),
        ("jitter", "x_mm,y_mm" + "|1,2" * 12, "'mm'"),
    ],
)
def test_uninterpretable_content_is_named_in_error(table_type, text, expected_text):
    with pytest.raises(InputError, match=re.escape(expected_text)):
        read_table(table_type, text)


@pytest.mark.parametrize(
    ("table_type", "text", "columns"),
    [
        ("losses", "name,loss,Qty|Window,0.4,1|Filter,1.2,1", "3=-"),
        ("requirements", "name,requirement,Separation [km]|R1,margin >= 6 dB,9000", "3=range"),
        ("batch", ",,Terminal B|Range [km],Power [W],Power [W]|3000,2,0.5", "3=partner.tx.power"),
        ("batch", "Range [km],Pout_mW,Far [W]|3000,2000,0.5", "2=tx.power,3=partner.tx.power"),
        ("jitter", "x [urad],y [urad],pitch [urad],yaw [urad]" + "|1,-2,0,0|-3,4,0,0" * 6, "3=-,4=-"),
        ("jitter", "x,y,Sensor,Scale" + "|1,-2,a,urad|-3,4,a,urad" * 6, "4=unit"),
    ],
)
def test_mapping_or_skipping_column_resolves_error(table_type, text, columns):
    with pytest.raises(InputError):
        read_table(table_type, text)
    assert_matches_reference(table_type, read_table(table_type, text, columns=parse_column_selections(columns)))


@pytest.mark.parametrize(
    ("table_type", "text", "reference"),
    [
        ("losses", "name,loss,aging_dB|Window,0.4,1", 'name,loss,ageing|Window,0.4,|"Window, ageing",1,yes'),
        ("losses", "name,loss,Ageing|Window,0.4,1 dB", 'name,loss,ageing|Window,0.4,|"Window, ageing",1,yes'),
        ("losses", "name,loss,Ageing|,dB,dB|Window,0.4,1", 'name,loss,ageing|Window,0.4,|"Window, ageing",1,yes'),
        (
            "requirements",
            "ID,Parameter,Min [dB],Max [dB]|R1,margin,3,9",
            "name,requirement|R1,margin >= 3 dB|R1,margin <= 9 dB",
        ),
        ("requirements", "R1,margin,>=,3,dB", "name,requirement|R1,margin >= 3 dB"),
        (
            "batch",
            "Transmitter,Receiver,Tracking|Efficiency_pct,Efficiency [%],Bandwidth [Hz]|80,70,500",
            "tx.efficiency,rx.efficiency,tracking.bandwidth [Hz]|0.8,0.7,500",
        ),
    ],
)
def test_converted_table_equals_explicit_form(table_type, text, reference):
    assert_matches_reference(table_type, read_table(table_type, text), reference)


def test_unit_column_matching_two_fractions_is_row_error():
    (error,) = read_table("batch", "tx.efficiency,rx.efficiency,Unit|0.8,70,%").errors
    assert "'tx.efficiency'" in render_message(error)
    assert "'rx.efficiency'" in render_message(error)


def test_unit_row_applies_to_catalogue():
    header, *rows = build_omm_csv().splitlines()
    expected = read_table("catalogue", "|".join([header, *rows])).elements
    units = ",".join("deg" if keyword == "INCLINATION" else "" for keyword in header.split(","))
    renamed = header.replace("MEAN_ANOMALY", "meanAnomaly_deg")
    catalogue = read_table("catalogue", "|".join([renamed, units, *rows]))
    assert (catalogue.elements.tolist(), catalogue.notes) == (expected.tolist(), ())
    with pytest.raises(InputError, match="rad"):
        read_table("catalogue", "|".join([header, units.replace("deg", "rad"), *rows]))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((encoding, "Fenêtre 窓") for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        ("cp1252", "Fenêtre d'entrée"),
        ("cp1251", "Входное окно"),
        ("cp932", "入射窓の損失"),
        ("gb18030", "入射窗口损耗"),
    ],
)
def test_encoding_is_detected(encoding, name):
    assert read_table("losses", f"name,loss|{name},0.4", encoding).columns["name"] == (name,)


def test_error_in_detected_code_page_names_encoding_option(tmp_path):
    path = tmp_path / "tolerances.csv"
    path.write_bytes("parameter,tolerance\nPower,±0.5 dB\n".encode("cp437"))
    with pytest.raises(InputError, match="--encoding"):
        READERS["tolerances"].read(path)
    assert READERS["tolerances"].read(path, ImportOptions(encoding="cp437"))[0]["low"] == "-0.5 dB"


@pytest.mark.parametrize(
    "text",
    [
        "link.range [km],Efficiency|3000,0.5",
        "link.range [km],Power [W],Power [W]|3000,1,2",
        "name,link.range [km]|a,3000|Total,3000",
        ",,Terminal B|name,link.range [km],Power [W]|a,3000,1",
        ",mW|name,link.range [km]|a,3000",
        "link.range [km],Power_W|km,mW|3000,1",
    ],
)
def test_session_opens_with_batch_that_file_import_rejects(tmp_path, text):
    with pytest.raises(InputError):
        read_table("batch", text)
    session = Session()
    cases = read_table("batch", "link.range [km]|1")
    content = json.loads(
        encode_session(session.with_settings("batch", session.views["batch"].with_option("cases", cases)))
    )
    content["data"][0]["cases"] = text.replace("|", "\n")
    path = tmp_path / "old.oisl"
    path.write_text(json.dumps(content))
    restored = load_session(path).views["batch"]["cases"]
    assert restored.numbers["link.range"][0] == 3e6
    assert restored.warnings
