"""The tables of OWL 2's Mapping to RDF Graphs, which reading and writing share."""

from owl_temporal.ontology.axioms import Kind
from owl_temporal.terms import OWL, RDF, RDFS, XSD

DECLARATIONS = {
    OWL.Class: Kind.Class,
    RDFS.Datatype: Kind.Datatype,
    OWL.ObjectProperty: Kind.ObjectProperty,
    OWL.DatatypeProperty: Kind.DataProperty,
    OWL.AnnotationProperty: Kind.AnnotationProperty,
    OWL.NamedIndividual: Kind.NamedIndividual,
}

CHARACTERISTICS = {
    OWL.InverseFunctionalProperty: Kind.InverseFunctionalObjectProperty,
    OWL.ReflexiveProperty: Kind.ReflexiveObjectProperty,
    OWL.IrreflexiveProperty: Kind.IrreflexiveObjectProperty,
    OWL.SymmetricProperty: Kind.SymmetricObjectProperty,
    OWL.AsymmetricProperty: Kind.AsymmetricObjectProperty,
    OWL.TransitiveProperty: Kind.TransitiveObjectProperty,
}

# Axioms that are one triple between their two parts.
BINARY = {
    RDFS.subClassOf: Kind.SubClassOf,
    OWL.equivalentClass: Kind.EquivalentClasses,
    OWL.disjointWith: Kind.DisjointClasses,
    OWL.inverseOf: Kind.InverseObjectProperties,
    OWL.sameAs: Kind.SameIndividual,
    OWL.differentFrom: Kind.DifferentIndividuals,
}

# The same, for an object, a data and an annotation property as the subject.
ON_PROPERTIES = {
    RDFS.subPropertyOf: (Kind.SubObjectPropertyOf, Kind.SubDataPropertyOf, Kind.SubAnnotationPropertyOf),
    OWL.equivalentProperty: (Kind.EquivalentObjectProperties, Kind.EquivalentDataProperties, None),
    OWL.propertyDisjointWith: (Kind.DisjointObjectProperties, Kind.DisjointDataProperties, None),
    RDFS.domain: (Kind.ObjectPropertyDomain, Kind.DataPropertyDomain, Kind.AnnotationPropertyDomain),
    RDFS.range: (Kind.ObjectPropertyRange, Kind.DataPropertyRange, Kind.AnnotationPropertyRange),
}

# Expressions, over objects and over data.
BOOLEANS = {
    OWL.intersectionOf: (Kind.ObjectIntersectionOf, Kind.DataIntersectionOf),
    OWL.unionOf: (Kind.ObjectUnionOf, Kind.DataUnionOf),
    OWL.oneOf: (Kind.ObjectOneOf, Kind.DataOneOf),
}
COMPLEMENTS = {OWL.complementOf: Kind.ObjectComplementOf, OWL.datatypeComplementOf: Kind.DataComplementOf}
RESTRICTIONS = {
    OWL.someValuesFrom: (Kind.ObjectSomeValuesFrom, Kind.DataSomeValuesFrom),
    OWL.allValuesFrom: (Kind.ObjectAllValuesFrom, Kind.DataAllValuesFrom),
    OWL.hasValue: (Kind.ObjectHasValue, Kind.DataHasValue),
}
CARDINALITIES = {
    OWL.minCardinality: (Kind.ObjectMinCardinality, Kind.DataMinCardinality),
    OWL.maxCardinality: (Kind.ObjectMaxCardinality, Kind.DataMaxCardinality),
    OWL.cardinality: (Kind.ObjectExactCardinality, Kind.DataExactCardinality),
}
QUALIFIED = {
    OWL.minQualifiedCardinality: OWL.minCardinality,
    OWL.maxQualifiedCardinality: OWL.maxCardinality,
    OWL.qualifiedCardinality: OWL.cardinality,
}

ANNOTATION_PROPERTIES = {
    *(getattr(RDFS, name) for name in ["label", "comment", "seeAlso", "isDefinedBy"]),
    *(getattr(OWL, name) for name in ["deprecated", "versionInfo", "priorVersion"]),
    OWL.backwardCompatibleWith,
    OWL.incompatibleWith,
}
_DATATYPES = {RDFS.Literal, RDF.PlainLiteral, RDF.XMLLiteral, RDF.langString, RDF.HTML, OWL.real, OWL.rational}


def is_built_in_datatype(term: str) -> bool:
    return term in XSD or term in _DATATYPES
