import java.io.File;
import java.nio.file.*;
import java.util.*;
import org.semanticweb.owlapi.apibinding.OWLManager;
import org.semanticweb.owlapi.formats.FunctionalSyntaxDocumentFormat;
import org.semanticweb.owlapi.model.*;
import org.semanticweb.owlapi.reasoner.InferenceType;
import org.semanticweb.owlapi.reasoner.OWLReasoner;
import uk.ac.manchester.cs.owlapi.modularity.*;

/**
 * Prints HermiT's class assertions ("instances"), or ELK's direct subsumptions ("classify"), for each file.
 * "time" is "classify" after a line with the seconds of loading and of classifying.
 * "modules" takes pairs of an ontology and a folder of signatures, and writes the locality modules beside each.
 */
public class Peer {
    public static void main(String[] arguments) throws Exception {
        if (arguments[0].equals("modules")) {
            for (int i = 1; i < arguments.length; i += 2) modules(arguments[i], new File(arguments[i + 1]).listFiles());
            return;
        }
        for (int i = 1; i < arguments.length; i++) {
            long start = System.nanoTime();
            OWLOntology ontology = OWLManager.createOWLOntologyManager().loadOntologyFromOntologyDocument(new File(arguments[i]));
            System.out.println("#ontology");
            if (arguments[0].equals("instances")) instances(ontology);
            else classify(ontology, start, arguments[0].equals("time"));
        }
    }

    static void modules(String file, File[] signatures) throws Exception {
        OWLOntologyManager manager = OWLManager.createOWLOntologyManager();
        OWLOntology ontology = manager.loadOntologyFromOntologyDocument(new File(file));
        for (String method : new String[] {"bottom", "star"}) {
            ModuleType type = method.equals("star") ? ModuleType.STAR : ModuleType.BOT;
            var extractor = new SyntacticLocalityModuleExtractor(manager, ontology.logicalAxioms().map(a -> (OWLAxiom) a), type);
            for (File names : signatures) {
                Set<OWLEntity> signature = new HashSet<>();
                for (String name : Files.readAllLines(names.toPath())) ontology.entitiesInSignature(IRI.create(name)).forEach(signature::add);
                OWLOntology module = manager.createOntology(extractor.extract(signature));
                module.saveOntology(new FunctionalSyntaxDocumentFormat(), IRI.create(new File(names + "." + method)));
            }
        }
    }

    static void classify(OWLOntology ontology, long start, boolean timed) {
        long loaded = System.nanoTime();
        OWLReasoner elk = new org.semanticweb.elk.owlapi.ElkReasonerFactory().createReasoner(ontology);
        elk.precomputeInferences(InferenceType.CLASS_HIERARCHY);
        if (timed) System.out.println((loaded - start) / 1e9 + " " + (System.nanoTime() - loaded) / 1e9);
        ontology.classesInSignature().forEach(sub -> {
            elk.getSuperClasses(sub, true).entities().forEach(sup -> print(sub, sup));
            elk.getEquivalentClasses(sub).entities().filter(sup -> !sup.equals(sub)).forEach(sup -> print(sub, sup));
        });
        elk.dispose();
    }

    static void instances(OWLOntology ontology) {
        OWLReasoner hermit;
        try {
            hermit = new org.semanticweb.HermiT.ReasonerFactory().createReasoner(ontology);
        } catch (IllegalArgumentException | NullPointerException beyondOwl2Dl) {
            System.out.println("unsupported");
            return;
        }
        if (!hermit.isConsistent()) System.out.println("inconsistent");
        else ontology.individualsInSignature().forEach(x -> hermit.getTypes(x, false).entities().forEach(c -> print(x, c)));
    }

    static void print(OWLEntity lower, OWLClass higher) {
        if (!higher.isOWLThing()) System.out.println(lower.getIRI() + "," + higher.getIRI());
    }
}
