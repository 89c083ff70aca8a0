"""The usual headers in Spanish, Portuguese, French and Italian. They count after all others."""

import itertools
import unicodedata
from collections.abc import Iterator

from nextop.formats.values._names import squeezed

_NAMES = {
    "job": "orden de trabajo, orden de fabricación, orden de producción, ordem de produção,"
    " ordre de fabrication, ordine di produzione, ordine di lavoro, commessa"
    " | orden, ot, of, trabajo, ordem, ordre, ordine | pedido",
    "step": "secuencia, paso, sequência, séquence, sequenza | operación, operação, operazione,"
    " fase, etapa, étape",
    "name": "descripción de operación, tarea | operación, operação, operazione, actividad, proceso",
    "machine": "máquina, macchina | recurso, equipo, estación, risorsa",
    "work_centre": "centro de trabajo, puesto de trabajo, centro de trabalho, poste de travail,"
    " poste de charge, centro di lavoro | puesto, poste",
    "duration": "duración, duração, durée, durata | tiempo de proceso, tiempo de operación,"
    " tiempo de ejecución, tiempo de máquina | tiempo, tempo, temps, tiempo estándar",
    "unit_time": "tiempo unitario, tiempo de ciclo, tempo unitário, tempo de ciclo,"
    " temps unitaire, temps de cycle",
    "setup": "preparación, tiempo de preparación, preparação, tempo de preparação, réglage,"
    " temps de réglage, temps de préparation, attrezzaggio, tempo di attrezzaggio",
    "product": "producto, produto, produit, prodotto | artículo, articolo | pieza, referencia",
    "quantity": "cantidad, quantidade, quantité, quantità | cant, qtd, qté, piezas, unidades",
    "release": "fecha de liberación, fecha de lanzamiento | fecha de inicio, data de início,"
    " date de début, data di inizio",
    "due": "fecha de entrega, fecha límite, fecha de vencimiento, data de entrega, échéance,"
    " date de livraison, data di consegna | entrega, vencimiento, fecha requerida, scadenza"
    " | fecha de fin, date de fin",
    "start": "inicio, hora de inicio, début, inizio | fecha de inicio",
    "end": "fin, hora de fin, fim, fine | fecha de fin",
    "start_day": "fecha",
    "status": "estado, estatus, situación, état, statut, stato",
    "priority": "prioridad, prioridade, priorité, priorità",
    "urgent": "urgente",
    "family": "familia, famille, famiglia",
    "description": "descripción, descrição, désignation, descrizione",
    "info": "cliente, observaciones",
    "supplier": "proveedor, fornecedor, fournisseur, fornitore",
    "operator": "operario, operador, opérateur, operatore",
}
_NUMBERS = ("n", "no", "núm", "número", "numéro", "código", "cód", "code", "codice", "id")
_LINKS = (" de ", " di ")


def foreign_names(numbered: tuple[str, ...]) -> Iterator[tuple[str, str, int]]:
    """Yield each spelling of each name, with its field and its tier. Accents may be left out."""
    for field, tiers in _NAMES.items():
        for tier, names in enumerate(tiers.split("|")):
            for name in names.split(","):
                forms = {name, *(name.replace(link, " ") for link in _LINKS)}
                if field in numbered:
                    numbers = itertools.product(_NUMBERS, (" ", *_LINKS), forms)
                    forms |= set(map("".join, numbers))
                for form in forms:
                    plain = unicodedata.normalize("NFD", form).encode("ascii", "ignore").decode()
                    yield from ((squeezed(one), field, tier) for one in (form, plain))
