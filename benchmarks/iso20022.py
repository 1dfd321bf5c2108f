"""sese.023 files in and their answers out, beside lxml parsing and writing the same files."""

import os
import random
import time

from lxml import etree

from benchmarks.harness import MONDAY, Result, workspace

INSTRUCTION = """<?xml version="1.0" encoding="UTF-8"?>
<Document xmlns="urn:iso:std:iso:20022:tech:xsd:sese.023.001.11"><SctiesSttlmTxInstr>
<TxId>{reference}</TxId>
<SttlmTpAndAddtlParams><SctiesMvmntTp>{movement}</SctiesMvmntTp><Pmt>APMT</Pmt>
</SttlmTpAndAddtlParams>
<TradDtls><TradDt><Dt><Dt>{day}</Dt></Dt></TradDt><SttlmDt><Dt><Dt>{day}</Dt></Dt></SttlmDt>
</TradDtls>
<FinInstrmId><ISIN>{isin}</ISIN></FinInstrmId>
<QtyAndAcctDtls><SttlmQty><Qty><Unit>{quantity}</Unit></Qty></SttlmQty>
<SfkpgAcct><Id>MAIN</Id></SfkpgAcct></QtyAndAcctDtls>
<SttlmParams><SctiesTxTp><Cd>TRAD</Cd></SctiesTxTp></SttlmParams>
<DlvrgSttlmPties><Pty1><Id><PrtryId><Id>{seller}</Id><Issr>CRSTGB22</Issr></PrtryId></Id></Pty1>
</DlvrgSttlmPties>
<RcvgSttlmPties><Pty1><Id><PrtryId><Id>{buyer}</Id><Issr>CRSTGB22</Issr></PrtryId></Id></Pty1>
</RcvgSttlmPties>
<SttlmAmt><Amt Ccy="GBP">{amount}</Amt><CdtDbtInd>{direction}</CdtDbtInd></SttlmAmt>
</SctiesSttlmTxInstr></Document>
"""


def fill_inbox(market, count):
    """A file for each side of each delivery, with enough for everything to settle."""
    members, codes = market.members(20), market.securities(100)
    market.table("participants", ({"participant": name, "iso20022": "Y"} for name in members))
    market.hold(members, codes, 10_000_000)
    market.run("run", "--at", f"{MONDAY}T07:00")
    dice = random.Random(1)
    for number in range(count // 2):
        seller, buyer = dice.sample(members, 2)
        quantity = dice.randrange(1, 1000)
        terms = {"reference": f"D{number}", "day": MONDAY, "isin": dice.choice(codes)}
        terms |= {"seller": seller, "buyer": buyer, "quantity": quantity, "amount": quantity * 101}
        for sender, movement, direction in ((seller, "DELI", "CRDT"), (buyer, "RECE", "DBIT")):
            path = market.root / "inbox" / sender / f"{number:06}.xml"
            path.parent.mkdir(exist_ok=True)
            path.write_text(INSTRUCTION.format(movement=movement, direction=direction, **terms))


def lxml_seconds(taken, sent, folder):
    """To parse and write every file; and only to parse what came in and write what went out."""
    folder.mkdir()
    every = one_way = 0
    for number, path in enumerate(taken + sent):
        started = time.perf_counter()
        tree = etree.parse(path)
        parsed = time.perf_counter()
        tree.write(f"{folder}/{number}.xml", xml_declaration=True, encoding="UTF-8")
        written = time.perf_counter()
        every += written - started
        one_way += parsed - started if number < len(taken) else written - parsed
    return every, one_way


def measure(scale):
    count = int(10_000 * scale) * 2
    with workspace() as market:
        fill_inbox(market, count)
        os.sync()  # or crestft's own sync would wait for the members' writing too
        cost = market.run("run")
        taken = list(map(str, market.root.glob("archive/*/*.xml")))
        sent = list(map(str, market.root.glob("outbox/*/*.xml")))
        assert len(taken) == sum(name.endswith("sese.025.xml") for name in sent) == count
        floors = lxml_seconds(taken, sent, market.root.parent / "lxml")
    work = f"{count:,} sese.023 files in and {len(sent):,} XML files out"
    ways = "parsing and writing every file", "parsing those in and writing those out"
    for way, floor in zip(ways, floors, strict=True):
        ratio = cost.seconds / floor
        measured = f"{cost.seconds:.1f} s, {ratio:.1f} times lxml's {floor:.1f} s"
        yield Result(f"{work}, beside lxml {way}", measured, "4 times or less", ratio <= 4)
